"""Rank and select: a sorted array that is not stored.

The elements, sorted by `(key, x)`, are cut into *cells* by `fences`, and each cell into `bins`. That gives
every element a label (`labelling`) which an inverter undoes, so any run of positions can be listed (`order`).
`slabs` and `shards` answer queries on unions of orders, `single` answers one in one native call, and `plan`
and `build` make an order for a budget.
"""
