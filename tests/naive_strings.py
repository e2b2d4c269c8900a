"""Oracles for fninv-strings: try every tuple, and test it as the manual words it."""

import functools
import itertools
import math

BASES = {
    "A": "A", "C": "C", "G": "G", "T": "T", "U": "T", "R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT",
    "M": "AC", "B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG", "N": "ACGT", "I": "ACGT",
}  # fmt: skip


def inside(number, interval):
    lo, hi = interval or (None, None)
    return (lo is None or lo <= number) and (hi is None or number <= hi)


def spaced(xs, patterns, gap, distance):
    """`gap` is a list with an interval for each gap, and `distance` a dictionary. Either may be `None`."""
    gaps = (inside(xs[i + 1] - xs[i] - len(patterns[i]), one) for i, one in enumerate(gap or []))
    return all(gaps) and all(inside(abs(xs[i] - xs[j]), one) for (i, j), one in (distance or {}).items())


def differing(text, pattern):
    """How many characters differ. A text that is too short fits no budget."""
    return sum(map(str.__ne__, text, pattern)) if len(text) == len(pattern) else math.inf


def text_matches(text, patterns, gap=None, distance=None, windows=None, mismatches=None):
    """`mismatches` has a number for each pattern."""
    each = zip(patterns, windows or [None] * len(patterns), mismatches or [0] * len(patterns), strict=True)
    starts = [
        [
            x
            for x in range(len(text))
            if differing(text[x : x + len(pattern)], pattern) <= most and inside(x, window)
        ]
        for pattern, window, most in each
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


@functools.cache
def fits(code, place):
    return set(BASES[code.upper()]) <= set(BASES[place.upper()])


def sites(read, pattern, most=0, exact_end=0):
    """The mismatches at each start that has at most `most`, and none in the last `exact_end` places."""
    found = {}
    for x in range(len(read) - len(pattern) + 1):
        wrong = [j for j, place in enumerate(pattern) if not fits(read[x + j], place)]
        if len(wrong) <= most and all(j < len(pattern) - exact_end for j in wrong):
            found[x] = len(wrong)
    return found


def strands(records, circular):
    """Each strand written out from 5' to 3', and twice over for a circle."""
    for (name, sequence), strand in itertools.product(records.items(), "+-"):
        minus = reverse_complement(sequence)
        yield (
            name,
            strand,
            len(sequence),
            (reverse_complement(minus) if strand == "+" else minus) * (1 + (name in circular)),
        )


def placed(name, strand, size, read, xs, patterns, counts):
    """`(record, strand, start, end, starts, mismatches, sequence)`, or `None` past the first turn."""
    ends = [x + len(pattern) for x, pattern in zip(xs, patterns, strict=True)]
    span = max(ends) - min(xs)
    if min(xs) >= size or span > size:
        return None
    left = [size - end for end in ends] if strand == "-" else xs
    left = tuple(x + size * (min(left) < 0) for x in left)
    return name, strand, min(left), min(left) + span, left, tuple(counts), read[min(xs) : max(ends)]


def in_full(matches):
    return [(*match, match.mismatches, match.sequence) for match in matches]


def genome_matches(records, patterns, gap=None, distance=None, windows=None, mismatches=None, circular=()):
    found = []
    for name, strand, size, read in strands(records, circular):
        own = [sites(read, *each) for each in zip(patterns, mismatches or [0] * len(patterns), strict=True)]
        for xs in itertools.product(*own):
            if spaced(xs, patterns, gap, distance):
                match = placed(name, strand, size, read, xs, patterns, map(dict.get, own, xs))
                if match and all(map(inside, [x % size for x in match[4]], windows or [])):
                    found.append(match)
    return sorted(found)


def products(
    records, primers, lengths, mismatches=(0, 0), exact_3prime=(0, 0), single_primer=False, circular=()
):
    """A primer binds to one strand, and its partner to the other. Neither reaches past the other's start."""
    found, each = [], list(zip(primers, mismatches, exact_3prime, strict=True))
    for name, strand, size, read in strands(records, circular):
        ways = [(0, 1, strand)] + [(0, 0, "."), (1, 1, ".")] * (single_primer and strand == "+")
        for i, j, called in ways:
            opposite = sites(reverse_complement(read), *each[j]).items()
            for (x, left), (back, right) in itertools.product(sites(read, *each[i]).items(), opposite):
                length, pair = len(read) - back - x, [primers[i], primers[j]]
                if length >= max(map(len, pair)) and inside(length, lengths):
                    found.append(
                        placed(name, called, size, read, (x, x + length - len(pair[1])), pair, (left, right))
                    )
    return sorted(filter(None, found))


def birange_elements(array, first=None, second=None):
    """Sorted `(value, (x, y))` for the positions in two intervals."""
    pairs = itertools.product(range(len(array)), repeat=2)
    return sorted(
        (abs(array[x] - array[y]), (x, y)) for x, y in pairs if inside(x, first) and inside(y, second)
    )
