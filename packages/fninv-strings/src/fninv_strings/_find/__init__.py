"""From one pattern to the ascending list of its starts."""
