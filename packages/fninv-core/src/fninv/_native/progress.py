"""A bar with the time left, for work that lasts, where somebody is there to see it."""

import contextlib
import contextvars
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tqdm import tqdm

Advance = Callable[[float], object]

_DELAY = 2.0  # seconds
_FORMAT = "{desc}: {percentage:3.0f}%|{bar}| {remaining} left"
_shown = contextvars.ContextVar("progress_is_shown", default=False)


def watched() -> bool:
    """Whether standard error goes to a terminal or a notebook."""
    try:
        return type(sys.stderr).__module__.startswith("ipykernel") or sys.stderr.isatty()
    except (AttributeError, ValueError):  # There is none, or it is closed.
        return False


class _Bar:
    """Short work pays for no import and prints nothing.

    Only the thread that made it draws: Ctrl-C can leave tqdm's lock held, and another would wait for ever.
    """

    def __init__(self, stage: str, total: float) -> None:
        self._stage, self._total, self._done = stage, total, 0.0
        self._start, self._owner = time.time(), threading.get_ident()
        self._tqdm: tqdm[None] | None = None

    def advance(self, amount: float) -> None:
        self._done += amount
        if threading.get_ident() != self._owner or time.time() - self._start < _DELAY:
            return
        if self._tqdm is None:
            from tqdm import tqdm

            self._tqdm = tqdm(
                None, self._stage, self._total, False, bar_format=_FORMAT, smoothing=0, delay=1e-9
            )
            self._tqdm.start_t = self._tqdm.last_print_t = self._start
        self._tqdm.update(min(self._done, self._total) - self._tqdm.n)

    def close(self) -> None:
        if self._tqdm is not None:
            self._tqdm.close()


def _nothing(amount: float) -> None:
    pass


@contextlib.contextmanager
def progress(stage: str, total: float, coarse: bool = False) -> Iterator[Advance]:
    """Yields `advance(amount)`. Work inside shows no bar of its own, unless this one's steps are `coarse`."""
    if _shown.get() or total <= 0 or not watched():
        yield _nothing
        return
    with contextlib.closing(_Bar(stage, total)) as bar, contextlib.ExitStack() as stack:
        if not coarse:
            stack.callback(_shown.reset, _shown.set(True))
        yield bar.advance
