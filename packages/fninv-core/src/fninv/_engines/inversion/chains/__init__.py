"""The inverter `chains`: Fiat and Naor's trade-off, down to a small fraction of a bit per element.

In the order of reading: `ends` stores chains, `walks` follows them, `sizing` fits them to a budget and
`cover` builds and searches them. `keys` is the lookup on top, for which `heavy` and `census` keep frequent
keys apart.
"""
