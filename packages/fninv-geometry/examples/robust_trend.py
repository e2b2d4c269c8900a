"""Slopes: the Theil-Sen trend of 100,000 days with a broken sensor, and the pair behind the median."""

import numpy as np

from fninv_geometry import slopes, theilslopes

rng = np.random.default_rng(0)
days = np.datetime64("1750-01-01") + np.arange(100_000)
readings = (9 + np.arange(100_000) / 100_000 + rng.normal(size=100_000)).round(2)
readings[rng.integers(90_000, 100_000, size=500)] = 999

century = 36_525
slope, _, low, high = theilslopes(readings, days)
least_squares = np.polyfit(range(100_000), readings, 1)[0]
print(f"True trend: 0.365 per century. Least squares: {least_squares * century:.3f}")
print(
    f"Theil-Sen: {slope * century:.3f}, with 95% confidence from {low * century:.3f} to {high * century:.3f}"
)

s = slopes({"x": days, "y": readings})
middle = s.median_low()
print(f"Of {s.count():,} slopes, the middle one is {middle.value} per day, between {days[list(middle.x)]}")
recent = s.within([(np.datetime64("1900-01-01"), None), (None, 50)])
print(f"Since 1900, without the broken readings: {float(recent.median()) * century:.3f}")
