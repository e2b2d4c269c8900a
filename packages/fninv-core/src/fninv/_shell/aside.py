"""On a first run that builds an index, a second process compiles the kernels that are needed last.

Numba compiles on one core. The kernel cache hands the code over, so nothing depends on that process:
whatever it has not finished in time is compiled here as usual.
"""

import contextlib
import subprocess
import sys
from collections.abc import Iterator
from typing import get_type_hints

from fninv._engines.order.records import write_records
from fninv._engines.order.single import rank_one, select_one
from fninv._native.first_run import without_compiling
from fninv._native.internals import address_of
from fninv._native.pinned import native_type
from fninv._native.threads import thread_count

KERNELS = write_records, rank_one, select_one


def compile_kernels() -> None:
    for kernel in KERNELS:
        *hints, _ = get_type_hints(kernel, include_extras=True).values()
        address_of(kernel, tuple(map(native_type, hints)))


def _start() -> subprocess.Popen[bytes]:
    quiet = subprocess.DEVNULL
    return subprocess.Popen([sys.executable, "-P", "-m", __name__], stdin=quiet, stdout=quiet, stderr=quiet)


@contextlib.contextmanager
def compiling_aside() -> Iterator[None]:
    process = without_compiling(0, compile_kernels, _start) if thread_count() > 1 else None
    try:
        yield
    finally:
        if process:
            process.kill()
            process.wait()


if __name__ == "__main__":
    compile_kernels()
