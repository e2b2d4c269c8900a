"""The encoder of a plain Python function: its snapshot, its values, and its native code."""
