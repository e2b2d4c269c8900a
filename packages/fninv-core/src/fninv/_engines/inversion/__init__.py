"""Function inversion: from a label to the elements that have it, in far fewer bits than their numbers take.

`labels` is the function to invert. `cycles` inverts a permutation, from about 3 bits per element; `chains`
inverts any function, down to a small fraction of a bit. `lookups` answers for single keys with either.
"""
