"""From an element to its key: encoders, tuple numbering and the call into `f`."""
