"""The inverter `cycles`: Hellman's trade-off for permutations, whose labels are called *slots*.

Every long cycle has a *mark* every few dozen steps, which points to the mark before it. To invert a slot,
walk on to the next mark, jump back, and walk on until the slot comes round. `pointers` stores the marks,
`walks` follows them and `build` lays them.
"""
