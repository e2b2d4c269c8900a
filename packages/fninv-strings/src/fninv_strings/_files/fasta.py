"""From a block of FASTA to its symbols and headers, in one native pass."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fninv.encoding import native, without_compiling
from fninv_strings._sequences.codes import ODD, SEPARATOR, SKIPPED

Bytes = NDArray[np.uint8]

_FEED, _RETURN, _HEADER, _SEMICOLON, _HASH, _SPACE, _TAB = b"\n\r>;# \t"
_RUN = 16  # letters that are translated between two tests for an odd one
_SAMPLE = 1 << 18


class Block(NamedTuple):
    symbols: Bytes
    """A separator stands for each header."""
    headers: Bytes
    """Each with a line feed after it."""
    odd: Bytes
    """The byte behind each odd symbol."""


@native(_nrt=False)
def _translate(raw: Bytes, table: Bytes, out: Block) -> tuple[int, int, int]:
    """Returns how much of each array of `out` is written."""
    symbols, one = out.symbols, np.uint64(1)
    size = np.uint64(0)
    at = headers = odd = 0
    while at < len(raw):
        while at + _RUN <= len(raw):
            written, least = size, np.uint8(SKIPPED)
            for i in range(_RUN):
                symbol = table[raw[np.uint64(at + i)]]
                symbols[written] = symbol
                written += np.uint64(symbol < SKIPPED)
                least = min(least, symbol)
            if least == ODD:
                break
            at, size = at + _RUN, written
        while at < len(raw) and table[raw[at]] != ODD:
            symbols[size] = table[raw[at]]
            at, size = at + 1, size + np.uint64(symbols[size] < SKIPPED)
        if at == len(raw):
            break
        byte, before = raw[at], at - 1
        while before >= 0 and ((raw[before] == _SPACE) | (raw[before] == _TAB)):
            before -= 1
        comment = ((byte == _SEMICOLON) | (byte == _HASH)) and (before < 0 or _FEED <= raw[before] <= _RETURN)
        at += 1
        if byte == _HEADER or comment:
            while at < len(raw) and raw[at] != _FEED and raw[at] != _RETURN:
                out.headers[headers] = raw[at]
                at, headers = at + 1, headers + (not comment)
            if not comment:
                symbols[size], out.headers[headers] = SEPARATOR, _FEED
                size, headers = size + one, headers + 1
        else:
            symbols[size], out.odd[odd] = ODD, byte
            size, odd = size + one, odd + 1
    return np.int64(size), headers, odd  # type: ignore[return-value]


def _natively(block: bytes, table: bytes) -> Block:
    out = Block(*(np.empty(len(block), np.uint8) for _ in Block._fields))
    sizes = _translate(np.frombuffer(block, np.uint8), np.frombuffer(table, np.uint8), out)
    return Block(*(array[:size] for array, size in zip(out, sizes, strict=True)))


def _by_line(block: bytes, table: bytes) -> Block:
    letters, headers = [], []
    for line in block.splitlines():
        if not line.lstrip().startswith((b";", b"#")):
            bases, mark, header = line.partition(b">")
            letters.append(bases + mark)
            headers.append(header + b"\n" * len(mark))
    raw = np.frombuffer(b"".join(letters), np.uint8)
    symbols = np.where(raw == _HEADER, SEPARATOR, np.frombuffer(table, np.uint8)[raw])
    return Block(symbols[symbols != SKIPPED], np.frombuffer(b"".join(headers), np.uint8), raw[symbols == ODD])


def translated(block: bytes, table: bytes) -> Block:
    """`table` is one of those of `Codes`. A header begins at any `>`, as it does where files were joined."""
    return without_compiling(0, lambda: _natively(block, table), lambda: _by_line(block, table))


def holds_proteins(block: bytes) -> bool:
    """Whether most of the first records have letters that are no nucleotide codes, and few plain bases."""
    votes, sample = 0, re.sub(rb"(?m)^[ \t]*[;#].*", b"", block[:_SAMPLE].replace(b"\r", b"\n"))
    for record in sample.split(b"\n>")[:100]:
        lines = record.lstrip().partition(b"\n")[2][:4096]
        if letters := re.sub(rb"[^A-Z]", b"", lines.upper()):
            others = letters.translate(None, b"ACGTUNX")
            prose = re.search(rb"(?m)(?:^| )[A-Za-z]{1,9} [a-z]", lines)
            votes += 1 if 4 * len(others) > len(letters) and others.strip(b"RYSWKMBDHV") and not prose else -1
    return votes > 0
