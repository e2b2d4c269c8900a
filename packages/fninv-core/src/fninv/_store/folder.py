"""Writing into the folder of an index, so that it holds the old index or the new one at every moment.

A file is written under a passing name, flushed to the disk and then renamed. Array files are named after
their contents, so new ones disturb no reader; the renaming of the manifest switches to them all at once.
Only then are the old ones removed. A file that fninv did not write is never touched.
"""

import contextlib
import errno
import hashlib
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from fninv._store.arrays import ArrayFile, Pack
from fninv._store.faults import Malformed
from fninv._store.manifest import (
    MANIFEST,
    PARTIAL,
    UNFINISHED,
    content_of,
    files_in,
    is_manifest,
    is_ours,
    sealed,
)

if sys.platform != "win32":
    import fcntl

    _locks: set[int] = set()

    def _forget_locks() -> None:
        """A forked worker must not hold the lock of a build that was killed."""
        while _locks:
            os.close(_locks.pop())

    os.register_at_fork(after_in_child=_forget_locks)


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[None]:
    if sys.platform == "win32":
        yield
        return
    descriptor = os.open(path, os.O_RDONLY)
    _locks.add(descriptor)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BlockingIOError(f"another save or build is writing to {path}: wait for it") from None
        except OSError:  # Some network file systems cannot lock a folder.
            pass
        yield
    finally:
        _locks.discard(descriptor)
        os.close(descriptor)


def _flush_names(path: Path) -> None:
    with contextlib.suppress(OSError):  # Not every system can.
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def check_destination(path: Path) -> None:
    """Raises unless the path is free, an empty folder, an index, or what is left of one."""
    if not os.path.lexists(path):
        return
    if not path.is_dir():
        raise FileExistsError(f"{path} is a file, and an index is a folder. Choose another path")
    names = {file.name for file in path.iterdir()}
    if is_manifest(path / MANIFEST) or (is_manifest(path / UNFINISHED) and MANIFEST not in names):
        return
    others = {name for name in names if not is_ours(name)}
    if others == names != set() or others - {MANIFEST, UNFINISHED}:
        raise FileExistsError(
            f"{path} is not an index and not empty, so it is left alone. Choose a new or an empty folder"
        )


class Folder:
    """A folder that this process alone may write to."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def _write(self, chunks: Iterable[bytes | memoryview]) -> str:
        """Fills the passing file, and returns its checksum."""
        digest = hashlib.sha256()
        (self.path / PARTIAL).unlink(missing_ok=True)
        with open(self.path / PARTIAL, "xb") as file:
            for chunk in chunks:
                digest.update(chunk)
                file.write(chunk)
            file.flush()
            os.fsync(file.fileno())
        return digest.hexdigest()

    def add(self, role: str, pack: Pack) -> ArrayFile:
        digest = self._write(pack.chunks())
        file = ArrayFile(f"{role}-{digest[:16]}.npy", pack.nbytes, digest)
        os.replace(self.path / PARTIAL, self.path / file.name)
        return file

    def commit(self, content: object, name: str = MANIFEST) -> None:
        self._write([sealed(content)])
        _flush_names(self.path)
        os.replace(self.path / PARTIAL, self.path / name)
        _flush_names(self.path)
        if name == MANIFEST:
            (self.path / UNFINISHED).unlink(missing_ok=True)

    def sweep(self) -> None:
        """Removes our files that no manifest names. Beside a manifest that cannot be read, all stay."""
        with contextlib.suppress(OSError, ValueError, Malformed):
            (self.path / PARTIAL).unlink(missing_ok=True)
            manifests = [name for name in (MANIFEST, UNFINISHED) if (self.path / name).exists()]
            needed = {file.name for name in manifests for file in files_in(content_of(self.path, name))}
            for file in list(self.path.iterdir()):
                if is_ours(file.name) and file.name not in needed:
                    file.unlink()


@contextlib.contextmanager
def writing(path: Path) -> Iterator[Folder]:
    """Whatever was not committed is removed afterwards, and so is a new folder that stayed empty."""
    check_destination(path)
    new = not path.exists()
    path.mkdir(parents=True, exist_ok=True)
    with _locked(path):
        folder = Folder(path)
        folder.sweep()
        try:
            yield folder
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or error.filename:
                raise
            advice = "Make room and run it again; what the folder held is unchanged"
            raise OSError(error.errno, f"{error.strerror} in {path}. {advice}") from None
        finally:
            folder.sweep()
            if new:
                with contextlib.suppress(OSError):
                    path.rmdir()
                _flush_names(path.parent)
