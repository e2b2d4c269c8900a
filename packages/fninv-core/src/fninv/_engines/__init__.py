"""The paper, on 64-bit keys. Each engine answers as a `Way`, and builds on those before it here.

`scan` is the baseline, with no index. `inversion` finds the elements that have a label. `order` labels each
element with its place in the sorted order, and so has rank and select. `ranges` stacks orders into a range
tree.
"""
