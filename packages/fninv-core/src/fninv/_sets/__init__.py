"""`ImplicitSet`: checked arguments go down to a way, and exact answers come back.

`implicit_set` makes sets and views, and `queries` asks them. The `planner` picks a way: an engine behind the
`exact` step, or a package's `direct` method. `shortcut` takes single queries on an index straight to it.
"""
