"""Slopes: a seasonal trend and its p-value at every pixel of a map. It needs xarray."""

import numpy as np
import xarray as xr

from fninv_geometry import mann_kendall

rng = np.random.default_rng(0)
time = xr.DataArray(
    np.arange("2000-01", "2020-01", dtype="datetime64[M]").astype("datetime64[s]"), dims="time"
)
lat = xr.DataArray(np.linspace(0, 80, 41), dims="lat")
noise = xr.DataArray(rng.normal(size=(240, 41, 60)), {"time": time, "lat": lat}, ("time", "lat", "lon"))
decades = (time.dt.year - 2000) / 10
cube = noise + 8 * np.cos(time.dt.month * np.pi / 6) + decades * lat / 100  # Warming grows with latitude.
cube[:, :5, :10] = np.nan  # A lake, whose pixels give NaN and one warning.

_, _, _, pvalue, _, per_day, _, _ = xr.apply_ufunc(
    mann_kendall,
    cube,
    cube["time"],
    kwargs={"seasons": time.dt.month, "axis": -1},
    input_core_dims=[["time"], ["time"]],
    output_core_dims=[[]] * 8,
)
for degrees in (0, 20, 40, 80):
    slope = float(per_day.sel(lat=degrees).median()) * 3652.5
    share = float((pvalue < 0.05).where(pvalue.notnull()).sel(lat=degrees).mean())
    print(f"{degrees:2} N: {slope:5.2f} per decade (true {degrees / 100:.2f}); p < 0.05 at {share:.0%}")
