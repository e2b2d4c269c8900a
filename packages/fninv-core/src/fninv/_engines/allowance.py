"""A limit on the estimated time that a query may spend on one way, before the planner tries the next."""

import contextvars
import math
from collections.abc import Callable
from typing import TypeVar

R = TypeVar("R")

_left = contextvars.ContextVar("seconds_left", default=math.inf)


class GiveUp(Exception):
    """This way cannot answer within its allowance."""


def within_allowance(seconds: float, job: Callable[[], R]) -> R:
    token = _left.set(seconds)
    try:
        return job()
    finally:
        _left.reset(token)


def seconds_left() -> float:
    return _left.get()


def foresee(seconds: float) -> None:
    """Gives up now if work that lies ahead will not fit."""
    if seconds > _left.get():
        raise GiveUp


def spend(seconds: float) -> None:
    left = _left.get()
    if seconds > left:
        raise GiveUp
    if left < math.inf:
        _left.set(left - seconds)
