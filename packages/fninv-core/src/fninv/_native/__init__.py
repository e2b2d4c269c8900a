"""What every native kernel stands on: compilation, machine instructions and threads."""
