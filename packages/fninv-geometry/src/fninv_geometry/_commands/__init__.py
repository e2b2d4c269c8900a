"""The subcommands of `fninv`, with their files and their plots."""
