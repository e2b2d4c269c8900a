"""A whole index, put together from the engines: its `budget`, its `plan` and `build`, and its `tables`."""
