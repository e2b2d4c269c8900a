"""The statistics that are ranks among slopes. See docs/statistics.md.

`series` reads a call's arrays into blocks. `ranking` finds the pairs at Sen's `positions`: short series by
`listing` their pairs, and long ones through the set of their slopes. The rest is arithmetic on those pairs.
"""
