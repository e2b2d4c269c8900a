"""The `fninv` command: its shell, the flags that subcommands share, and one file for each of its own."""
