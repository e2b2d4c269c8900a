"""From an element to its cell: the function that the inverters invert."""
