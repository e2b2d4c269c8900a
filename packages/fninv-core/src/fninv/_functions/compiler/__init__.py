"""A compiler from plain Python to native code that gives Python's answer or none.

Numba reads the bytecode and links the result, but its arithmetic wraps at 64 bits, so we emit our own. Each
integer has a proven range, and as many words as that range needs. Native code changes nothing outside
itself. So wherever it cannot go on, it *misses*: it drops that one element, and Python computes it afresh.
"""
