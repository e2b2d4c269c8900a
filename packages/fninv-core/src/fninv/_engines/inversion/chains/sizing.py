"""What chains will cost, and the shortest that fit a budget.

With `n` elements and chains of length `t`, a generation tries `2n / t` chains and keeps the half that merge
with no earlier one. They cover all but `1/e` of what was uncovered. After about `ln t` generations, what is
left is stored as chains of length 1. So the space is about `(n / t) ln t` chains, and a search takes about
`0.7 t^2 ln t` evaluations, times the crowding.

The build asks again after each generation, so the model need only be right about the next one.
"""

import bisect
import math
from typing import NamedTuple

from fninv._engines.inversion.chains.ends import PADDING, Generation, Header, laid_out

PROBE_SECONDS = 4e-8

_LONGEST = 1 << 15  # A walk cannot be interrupted. This allows about 0.01 bit per element.
_TRIED = 2  # chains in a table, in units of `n / (t * crowding)`
_KEPT = 0.98  # The test for merged chains errs on the side of dropping them.
_LENGTH_STEP = 1.01
_LAST_SHARE = 1 / 1000  # probes for the chains of length 1, for each evaluation of a search


class Outlook(NamedTuple):
    """The generations that are still to come."""

    length: int  # of the next one's chains
    generations: int  # besides the last, which has length 1
    nbytes: int
    evaluations: float
    probes: int
    steps: int  # of the build
    covering_steps: int  # of the kept chains


class Sizing(NamedTuple):
    size: int
    crowding: float

    @property
    def tables(self) -> int:
        return max(1, round(self.crowding))

    @property
    def header_bytes(self) -> int:
        return len(Header._fields) * (2 if self.size < 1 << 16 else 4 if self.size < 1 << 32 else 8)

    @property
    def longest(self) -> int:
        return min(self.size, _LONGEST)

    def tried(self, length: int) -> int:
        return math.ceil(_TRIED * self.size * self.tables / (self.crowding * length))

    def last_tables(self, chains: int, evaluations: float) -> int:
        """A probe there takes no walk, so many tables are cheap, and each doubling saves a bit a chain."""
        return max(1, min(chains, int(evaluations * _LAST_SHARE)))

    def evaluations(self, generation: Generation) -> float:
        """Of a search for an absent label: the walks to the end, and the replays for merges and by chance."""
        length, tables = generation.length, generation.tables
        merges = generation.chains * length * self.crowding / (self.size * tables)
        by_chance = generation.chains / (generation.slots * tables)
        return tables * length * ((length - 1) * (1 / 2 + merges / 6) + (length + 1) * by_chance / 2)

    def _outlook(self, uncovered: float, spent: float, length: int, generations: int) -> Outlook:
        size, tables = self.size, self.tables
        nbytes = probes = steps = covering = 0
        evaluations = 0.0
        for _ in range(generations):
            if uncovered < 1:
                break
            tried = min(self.tried(length), int(uncovered))
            kept = math.ceil(_KEPT * tried / (1 + tried * (length - 1) * self.crowding / (2 * size * tables)))
            quotients = math.ceil(size * tried / (uncovered * tables))
            generation = laid_out(Header(length, tables, kept, 0, quotients))
            nbytes += generation.stop + self.header_bytes
            evaluations += self.evaluations(generation)
            probes, steps = probes + tables * length, steps + (tried + kept) * length
            covering += kept * length
            uncovered = (uncovered - kept) * math.exp(-kept * (length - 1) / size)
        chains = math.ceil(uncovered + 2 * math.sqrt(uncovered) * (generations > 0))
        if chains:
            tables = self.last_tables(chains, spent + evaluations)
            generation = laid_out(Header(1, tables, chains, 0, -(-size // tables)))
            nbytes += generation.stop + self.header_bytes
            evaluations, probes = evaluations + self.evaluations(generation), probes + tables
        return Outlook(length, generations, nbytes, evaluations, probes, steps + chains, covering + chains)

    def _shortest(self, uncovered: int, spent: float, room: int, generations: int) -> Outlook | None:
        def outlook(step: int) -> Outlook:
            length = min(2 + step + int(_LENGTH_STEP**step), self.longest)
            return self._outlook(uncovered, spent, length, generations)

        def fits(step: int) -> bool:
            nbytes = outlook(step).nbytes
            return nbytes * 1.01 + math.sqrt(nbytes) <= room

        steps = range(int(math.log(self.longest, _LENGTH_STEP)) + 2)
        return outlook(bisect.bisect(steps, False, key=fits)) if fits(steps[-1]) else None

    def plan(self, uncovered: int, room: int, spent: float = 0) -> Outlook | None:
        """The cheapest way to cover so many elements in `room` bytes, after generations that cost `spent`."""
        at_once = self._outlook(uncovered, spent, 1, 0)
        if at_once.nbytes <= room:
            return at_once
        best = None
        for generations in range(1, 2 * self.size.bit_length() + 2):
            outlook = self._shortest(uncovered, spent, room, generations)
            if best and outlook and outlook.evaluations >= best.evaluations:
                break
            best = outlook or best
        return best

    @property
    def least_bytes(self) -> int:
        """A budget that is sure to do."""
        counts = range(2 * self.size.bit_length() + 2)
        least = min(self._outlook(self.size, 0, self.longest, count).nbytes for count in counts)
        return least + least // 4 + PADDING + 256
