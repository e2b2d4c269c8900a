"""From the bytes of a file to exact columns, in stages. Each guess has one home, and is certain or refused.

bytes        `source` unpacks within the `limits`, and `text` decodes
cells        `separator` finds the dialect and `cells` cuts by it; `workbook` brings a sheet here
layout       `header` and `footer` find the rows of data; `arrays`, `records` and `tsplib` declare theirs
types        `shapes` groups a column by spelling, for `kinds`, `numbers`, `dates` and `zones`
choice       `choice` and `series` pick columns, `parts` and `packed` make dates, and `table` hands them out

`reader` runs the stages. None of them compiles anything.
"""
