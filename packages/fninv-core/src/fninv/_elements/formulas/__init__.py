"""Keys for the exact values of a formula, however wide they are. See docs/encoders.md.

`program` records a formula's steps, and `layout` spells them as a kernel's constants, so that no formula
causes a compilation. `exact` runs them in digits on the table of `operands`, and `estimates` in floats.
`rounded` and `anchored` are the two maps from a result to a key.
"""
