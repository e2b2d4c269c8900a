"""The machine around a long job: its free memory, and a progress bar on its terminal."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from fninv._native.cgroups import memory_left


def readable(nbytes: float) -> str:
    """A size in decimal units, rounded up so that it will do as a budget.

    >>> readable(999), readable(1_234_000)
    ('999B', '1.24MB')
    """
    power = min(max(len(str(int(nbytes))) - 1, 0) // 3, 6)
    return f"{-(-nbytes * 100 // 1000**power) / 100:g}{['', 'k', 'M', 'G', 'T', 'P', 'E'][power]}B"


def free_memory() -> int:
    """Bytes that this process can still take, within the limits of a container or a batch job too."""
    import psutil

    return int(min(psutil.virtual_memory().available, memory_left()))


def require_memory(nbytes: float, job: str, way_out: str) -> None:
    if nbytes > 1 << 26 and nbytes > (free := free_memory()):
        raise MemoryError(
            f"{job} needs {readable(nbytes)} of memory, and {readable(free)} is free. {way_out}"
        )


@contextlib.contextmanager
def progress(stage: str, total: int) -> Iterator[Callable[[int], object]]:
    """Yields `advance(elements)`. The bar shows on a terminal, once the stage has lasted a second."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield lambda done: None
        return
    from tqdm import tqdm

    with tqdm(desc=stage, total=total, unit=" elements", unit_scale=True, delay=1, leave=False) as bar:
        yield bar.update
