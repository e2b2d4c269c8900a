"""A file as blocks of lines, whatever its compression and encoding. Its content says what it is."""

import contextlib
import itertools
import os
import sys
from collections.abc import Iterator
from typing import BinaryIO

from fninv.tables import decode

Source = str | os.PathLike[str]

_BLOCK = 1 << 20
_HEAD = 1 << 16
# What joining files, or pasting from a page, leaves behind.
_STRAYS = {"\ufeff": "", "\u200b": "", "\x1a": "", "\xa0": " "}


def name_of(path: Source) -> str:
    return "standard input" if path == "-" else os.fspath(path)


def without_strays(text: str) -> str:
    for stray, meant in _STRAYS.items():
        text = text.replace(stray, meant)
    return text


class File:
    """An open file, which can be read once: as `text` or as `blocks`."""

    def __init__(self, stream: BinaryIO, name: str, encoding: str | None, raw: BinaryIO) -> None:
        self._raw, self._reported = raw, 0
        self._stream, self.name, self._encoding = stream, name, encoding
        self._start = self._read(_HEAD)
        # Zeros mark UTF-16, UTF-32 and binary files. Any other encoding spells ASCII as ASCII does.
        self._wide = b"\0" in self._start
        if self._wide:
            try:
                head = decode(self._start, encoding, name=name)
            except ValueError:  # The cut may have split a character.
                head = decode(self._start[:-2], encoding, name=name)
        else:
            head = decode(self._start.decode(errors="replace").encode(), encoding and "utf-8", name=name)
        self.head = without_strays(head)
        """The first lines, good enough to tell the format by."""

    def newly_read(self) -> int:
        """The bytes on disk that were read since the last call; none for a pipe."""
        before, self._reported = self._reported, self._raw.tell() if self._raw.seekable() else 0
        return self._reported - before

    def text(self) -> str:
        return decode(self._start + self._read(-1), self._encoding, name=self.name)

    def blocks(self) -> Iterator[bytes]:
        """The content in UTF-8. A block ends inside a line only if that is a long line of letters."""
        if self._wide:
            yield without_strays(self.text()).encode()
            return
        first = (self._start[at : at + _BLOCK] for at in range(0, len(self._start), _BLOCK))
        block, done = b"", 0
        for more in itertools.chain(first, iter(lambda: self._read(_BLOCK), b"")):
            block += more
            cut = block.rfind(b"\n") + 1 or block.rfind(b"\r", 0, -2) + 1  # A line feed may follow a return.
            if not cut and block.isascii() and block[:1].isalpha() and b">" not in block:
                cut = len(block.rstrip(b"\r"))
            if cut:
                yield self._as_utf8(block[:cut], done)
                block, done = block[cut:], done + cut
        yield self._as_utf8(block, done)

    def _as_utf8(self, block: bytes, offset: int) -> bytes:
        if block.isascii() and b"\x1a" not in block and (offset or not self._encoding):
            return block
        name = f"{self.name} from byte {offset:,} on" if offset else self.name
        return without_strays(decode(block, self._encoding, name=name)).encode()

    def _read(self, size: int) -> bytes:
        try:
            return self._stream.read(size)
        except MemoryError:
            raise
        except Exception as error:  # Each library has its own errors, with no narrower common base.
            raise ValueError(f"{self.name} is damaged or cut short: {error}") from None


@contextlib.contextmanager
def opened(path: Source, encoding: str | None) -> Iterator[File]:
    """A file, or standard input for `"-"`, with gzip, bzip2, xz or zstd undone."""
    from xopen import xopen

    with contextlib.ExitStack() as stack:
        stream = sys.stdin.buffer
        if path != "-":  # By its descriptor, as xopen would believe a name's ending.
            stream = stack.enter_context(
                open(stack.enter_context(open(path, "rb")).fileno(), "rb", closefd=False)
            )
        if (content := xopen(stream, "rb", threads=0)) is not stream:
            stack.enter_context(content)
        yield File(content, name_of(path), encoding, stream)
