"""The machine around a long job: its free memory."""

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
