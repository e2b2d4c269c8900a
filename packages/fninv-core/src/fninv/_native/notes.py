"""Warnings that point at the caller's own line, however deep inside fninv they arise."""

import functools
import sys
import warnings
from pathlib import Path

_OURS = str(Path(__file__).parents[1]), functools.__file__


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_OURS):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
