"""The limits that Linux control groups put on this process, as in a container or a SLURM job.

Versions 1 and 2 are both read. A limit may stand on the process's own group or on any above it.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

ROOT = Path("/")


def _text(file: Path) -> str:
    try:
        return file.read_text(errors="surrogateescape")
    except OSError:
        return ""


def _numbers(folder: Path, *names: str) -> list[int]:
    """What these files hold. `max` and -1, which mean no limit, are left out."""
    return [int(word) for name in names for word in _text(folder / name).split() if word.isdigit()]


def _mounts(controller: str) -> Iterator[tuple[str, str]]:
    """For each mount of a hierarchy, the group at its top and its folder. That of version 2 is `""`."""
    kind = rf"cgroup \S+ (\S*,)?{controller}(,|$)" if controller else "cgroup2 "
    mounts = _text(ROOT / "proc/self/mountinfo")
    for mount in re.finditer(rf"^\S+ \S+ \S+ (\S+) (\S+) .* - {kind}", mounts, re.M):
        yield mount[1].replace(r"\040", " "), mount[2].replace(r"\040", " ")
    if not mounts:
        yield "/", f"/sys/fs/cgroup/{controller}"


def _folders(controller: str) -> Iterator[Path]:
    """Of our group and of those above it, as far as they are mounted."""
    for controllers, name in re.findall(r"^\d+:(.*?):(/.*)", _text(ROOT / "proc/self/cgroup"), re.M):
        if controllers and controller not in controllers.split(","):
            continue
        for top, folder in _mounts(controllers and controller):
            group = PurePosixPath(name)
            group = group.relative_to(top) if group.is_relative_to(top) else PurePosixPath()
            yield from (ROOT / folder.lstrip("/") / each for each in (group, *group.parents))


def memory_left() -> float:
    """Bytes up to the tightest limit. Cached files count as free, since the kernel gives them up."""
    left = math.inf
    for folder in _folders("memory"):
        stat = {name: int(n) for name, n in re.findall(r"(\w+) (\d+)", _text(folder / "memory.stat"))}
        limits = _numbers(folder, "memory.max", "memory.high", "memory.limit_in_bytes")
        limit = min([*limits, stat.get("hierarchical_memory_limit", math.inf)])
        cached = sum(
            stat.get(f"total_{name}", stat.get(name, 0)) for name in ("active_file", "inactive_file")
        )
        used = sum(_numbers(folder, "memory.current", "memory.usage_in_bytes")) - cached
        left = min(left, limit - max(used, 0))
    return max(left, 0)


def cpu_quota() -> float:
    """How many cores the tightest quota keeps busy."""
    pairs = (
        _numbers(folder, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us") for folder in _folders("cpu")
    )
    return min((pair[0] / pair[1] for pair in pairs if len(pair) == 2), default=math.inf)
