"""Inverting several functions at once: one index, and one query that lists the preimages under all of them.

The element `x * len(EXPONENTS) + i` stands for function `i` at `x`. A query costs one search, plus a
little for each preimage that it lists, however many functions there are.
"""

import fninv

SIZE, MODULUS = 2**20, 2**23 - 15
EXPONENTS = (2, 3, 5, 6, 7, 10, 11, 13)


def power(element):
    x, i = divmod(element, len(EXPONENTS))
    return pow(x, EXPONENTS[i], MODULUS)


powers = fninv.ImplicitSet(power, SIZE * len(EXPONENTS)).indexed(bits=1, ordered=False).using("index")
print(f"{len(EXPONENTS)} functions of {SIZE:,} arguments each, in {powers.nbytes:,} bytes")

for y in 2**30 % MODULUS, 1_234_567, 7_654_321:
    with fninv.trace() as trace:
        found = [divmod(element, len(EXPONENTS)) for element in powers.preimages(y)]
    roots = ", ".join(f"{x}^{EXPONENTS[i]}" for x, i in found)
    print(f"  {y} is {roots or 'no such power'} (mod {MODULUS}), after {trace.evaluations:,} evaluations")
