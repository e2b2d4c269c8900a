"""Which two fragments of a spectrum add up to the mass of their precursor, within 20 ppm?"""

from fractions import Fraction

import numpy as np

from fninv_kpol import sums

precursor = Fraction("1479.7954")
rng = np.random.default_rng(0)
noise = rng.uniform(100, 1400, 300).round(4)
masses = rng.permutation(
    [*noise, 175.1190, 1304.6781, 603.3097, 876.4839]
)  # Short decimals are read exactly.

pairs = sums(masses, choose=2)
margin = precursor * 20 / 10**6
matches = pairs.between(precursor - margin, precursor + margin)
print(f"{matches.count()} of {pairs.count():,} pairs lie within 20 ppm of {float(precursor)}:")
for value, (i, j) in matches.report():
    print(f"  {masses[i]:9.4f} + {masses[j]:9.4f}  {float((value / precursor - 1) * 10**6):+6.1f} ppm")

value, (i, j) = pairs.within((400, 1100)).nearest(precursor)
print(f"The nearest pair of masses from 400 to 1100: {masses[i]} + {masses[j]} = {float(value)}")
