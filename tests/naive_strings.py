"""Oracles for fninv-strings: try every tuple, and test it as the manual words it."""

import itertools

BASES = {
    "A": "A", "C": "C", "G": "G", "T": "T", "U": "T", "R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT",
    "M": "AC", "B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG", "N": "ACGT",
}  # fmt: skip


def inside(number, interval):
    lo, hi = interval or (None, None)
    return (lo is None or lo <= number) and (hi is None or number <= hi)


def spaced(xs, patterns, gap, distance):
    """`gap` is a list with an interval for each gap, and `distance` a dictionary. Either may be `None`."""
    gaps = (inside(xs[i + 1] - xs[i] - len(patterns[i]), one) for i, one in enumerate(gap or []))
    return all(gaps) and all(inside(abs(xs[i] - xs[j]), one) for (i, j), one in (distance or {}).items())


def text_matches(text, patterns, gap=None, distance=None, windows=None):
    starts = [
        [x for x in range(len(text)) if text.startswith(pattern, x) and inside(x, window)]
        for pattern, window in zip(patterns, windows or [None] * len(patterns), strict=True)
    ]
    return [xs for xs in itertools.product(*starts) if spaced(xs, patterns, gap, distance)]


def chain_count(text, patterns, gap):
    """The number of matches of a chain, in Python's own integers."""
    ways = [int(text.startswith(patterns[-1], x)) for x in range(len(text))]
    for pattern, (lo, hi) in zip(patterns[-2::-1], gap[::-1], strict=True):
        ends = range(len(pattern), len(pattern) + len(text))
        ways = [
            text.startswith(pattern, x) * sum(ways[end + lo : end + hi + 1]) for x, end in enumerate(ends)
        ]
    return sum(ways)


def reverse_complement(sequence):
    return sequence.upper().translate(str.maketrans("ACGTURYSWKMBDHVN", "TGCAAYRSWMKVHDBN"))[::-1]


def fits(sequence, pattern):
    pairs = zip(sequence.upper(), pattern.upper(), strict=False)
    return len(sequence) == len(pattern) and all(set(BASES[s]) <= set(BASES[p]) for s, p in pairs)


def genome_matches(records, patterns, gap=None, distance=None, windows=None, circular=()):
    """Sorted `(record, strand, start, end, starts)`. Each strand is written out and read left to right."""
    found = []
    for (name, sequence), strand in itertools.product(records.items(), "+-"):
        size = len(sequence)
        read = (sequence if strand == "+" else reverse_complement(sequence)) * (1 + (name in circular))
        starts = [[x for x in range(len(read)) if fits(read[x : x + len(p)], p)] for p in patterns]
        for xs in itertools.product(*starts):
            ends = [x + len(pattern) for x, pattern in zip(xs, patterns, strict=True)]
            span = max(ends) - min(xs)
            if min(xs) >= size or span > size or not spaced(xs, patterns, gap, distance):
                continue
            left = xs if strand == "+" else [size - end for end in ends]
            left = tuple(x + size * (min(left) < 0) for x in left)
            if all(inside(x % size, window) for x, window in zip(left, windows or [], strict=False)):
                found.append((name, strand, min(left), min(left) + span, left))
    return sorted(found)


def birange_elements(array, first=None, second=None):
    """Sorted `(value, (x, y))` for the positions in two intervals."""
    pairs = itertools.product(range(len(array)), repeat=2)
    return sorted(
        (abs(array[x] - array[y]), (x, y)) for x, y in pairs if inside(x, first) and inside(y, second)
    )
