"""From the lists of starts to matches: counting them, and listing them in order."""
