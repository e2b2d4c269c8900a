"""Sums of like powers: the taxicab numbers, and a counterexample to a conjecture of Euler's."""

import itertools

from fninv_kpol import polynomial, sums

cubes = sums([n**3 for n in range(1, 501)], choose=2, repeat=True)
least = {}
for value, hits in itertools.groupby(cubes.report(), key=lambda hit: hit.value):
    pairs = [(i + 1, j + 1) for _, (i, j) in hits]
    least.setdefault(len(pairs), (value, pairs))
print("The least sum of two cubes in one, two and three ways:")
for value, pairs in least.values():
    print(f"  {value:,} =", " = ".join(f"{a}^3 + {b}^3" for a, b in pairs))

bases = range(1, 151)
fifths = polynomial("a^5 + b^5 + c^5 + d^5 - e^5", a=bases, b=bases, c=bases, d=bases, e=bases)
a, b, c, d, e = (bases[row] for row in fifths.invert(0))
print(f"Among {fifths.count():,} tuples, four fifth powers that add up to a fifth power:")
print(f"  {a}^5 + {b}^5 + {c}^5 + {d}^5 = {e}^5")
