"""The inverter `chains`: Fiat and Naor's trade-off, down to a small fraction of a bit per element.

In the order of reading: `heavy`, `census` and `labels` say which function is inverted; `ends` stores chains,
`walks` follows them, `sizing` fits them to a budget and `cover` builds and searches them; `keys` and `cells`
are the `Lookup` and the `Inverter` on top.
"""
