"""A whole index: its budget, its shards, and what each of them holds."""
