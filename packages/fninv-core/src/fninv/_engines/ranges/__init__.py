"""Range searching: boxes and regions, and the range tree whose sorted arrays are orders.

A `restriction` is what `within` leaves of a set: a `box` on a function's coordinates, or `regions` of rows.
`shape` sizes the tree, `nesting` sorts the elements for each of its layers, and `tree` cuts a box into slabs.
"""
