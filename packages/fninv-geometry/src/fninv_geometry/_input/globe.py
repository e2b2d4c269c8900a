"""Points that are longitudes and latitudes."""

import re
import warnings
from collections.abc import Sequence

from fninv_geometry._input.points import Points

_AFTER = r"([ _.]?(deg|degrees|dd|e|n))?( ?[(\[].*)?"
_LONGITUDE = re.compile(rf"(decimal|.*[ _.])?(lon|long|lng|longitude){_AFTER}", re.I)
_LATITUDE = re.compile(rf"(decimal|.*[ _.])?(lat|latitude){_AFTER}", re.I)


def _named_axes(points: Points) -> list[int]:
    """The axes whose names say longitude and latitude, or none."""
    found = [
        [axis for axis, name in enumerate(points.names) if pattern.fullmatch(name.strip())]
        for pattern in (_LONGITUDE, _LATITUDE)
    ]
    return [axes[0] for axes in found] if list(map(len, found)) == [1, 1] else []


def warn_if_on_globe(sets: Sequence[Points]) -> None:
    if any(map(_named_axes, sets)):
        warnings.warn(
            "longitude and latitude are read as x and y on a plane, in degrees. For kilometres on "
            'the globe, pass metric="haversine", which is --metric haversine in a command',
            stacklevel=3,
        )


def on_globe(points: Points, name: str) -> Points:
    """With the longitude first. Names decide that where there are any."""
    if len(points.axes) != 2:
        raise ValueError(
            f"haversine takes a longitude and a latitude, but {name} has {len(points.axes)} columns"
        )
    points = Points([points.axes[axis] for axis in _named_axes(points) or (0, 1)])
    for axis, what, most in zip(points.axes, ("longitude", "latitude"), (360, 90), strict=True):
        if not (inside := axis.inside((-most, most))).all():
            row = int(inside.argmin())
            raise ValueError(
                f"{name}, row {row}: {axis.floats()[row]:g} is no {what}, which runs from {-most} to {most}. "
                "Give degrees, with the longitude first"
            )
    return points
