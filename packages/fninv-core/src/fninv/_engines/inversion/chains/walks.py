"""Walks along chains, many in lock step.

One step takes an element to its label, and a hash of the label to the next element. The hash differs for
each table and each *column*, the number of the step, as in Oechslin's rainbow tables: so no chain loops,
and two merge only if they meet in the same column. The last hash is the chain's *end*.

To search for a label is to suppose it in each column of each table, walk on to the end, and *replay* up to
that column every stored chain that may end there. That meets every element with the label on any chain.
"""

from fninv._engines.inversion.chains.ends import (
    Generation,
    find_buckets,
    generation_in,
    read_entry,
    slot_of,
    start_of,
    table_of,
)
from fninv._engines.inversion.labels import LANES, Labeller, label
from fninv._native.jit import Bytes, Ints, bare, inner, shared, signed
from fninv._native.machine import U, atomic_or, mix, multiply_high, prefetch, stack, stack2


@inner
def _table_salt(generation: Generation, table: int) -> int:
    return signed(mix(U(generation.salt - 1 - table)))


@inner
def _column_salt(generation: Generation, column: int) -> int:
    return signed(mix(U(generation.salt + column)))


@inner
def _next(size: int, salted_label: int) -> int:
    return signed(multiply_high(mix(U(salted_label)), U(size)))


@inner
def _advance(size: int, column_salt: int, labels: Ints, salts: Ints, xs: Ints) -> None:
    for i in range(len(xs)):
        xs[i] = _next(size, labels[i] + salts[i] + column_salt)


@inner
def _end(generation: Generation, last_label: int, salt: int) -> int:
    return signed(mix(U(last_label + salt + _column_salt(generation, generation.length - 1))))


@inner
def _sieve_bit(sieve: Ints, number: int) -> int:
    return signed(multiply_high(mix(U(number)), U(64 * len(sieve))))


@inner
def _bit(words: Ints, number: int) -> int:
    return (words[U(number >> 6)] >> (number & 63)) & 1  # type: ignore[no-any-return]


@bare
def enter(sieve: Ints, numbers: Ints, fresh: Ints) -> int:
    """Sets each number's bit. Lists the positions of those that found it clear, and returns how many."""
    count = 0
    for i in range(len(numbers)):
        prefetch(sieve, _sieve_bit(sieve, numbers[min(i + 16, len(numbers) - 1)]) >> 6)
        bit = _sieve_bit(sieve, numbers[i])
        fresh[count] = i
        count += 1 - _bit(sieve, bit)
        sieve[U(bit >> 6)] |= 1 << (bit & 63)
    return count


@bare
def follow(
    labeller: Labeller, generation: Generation, starts: Ints, ends: Ints, sieve: Ints, marks: Ints
) -> None:
    """Walks each chain to its end. Given `marks`, it marks the elements; given a `sieve`, by their labels."""
    state, labels = stack2(3, LANES), stack(LANES * labeller.width)
    size, salts, fresh = labeller.size, state[1], state[2]
    for at in range(0, len(starts), LANES):
        xs = state[0, : min(LANES, len(starts) - at)]
        for i in range(len(xs)):
            xs[i] = starts[at + i]
            salts[i] = _table_salt(generation, table_of(generation, xs[i]))
        for column in range(generation.length):
            label(labeller, xs, labels)
            column_salt = _column_salt(generation, column)
            if len(marks) == 0:
                _advance(size, column_salt, labels, salts, xs)
                continue
            count = 0
            for i in range(len(xs)):
                fresh[U(count)] = xs[i]
                count += _bit(sieve, _sieve_bit(sieve, labels[i])) if len(sieve) else 1 - _bit(marks, xs[i])
            for i in range(count):
                atomic_or(marks, fresh[i] >> 6, U(1) << U(fresh[i] & 63))
            for i in range(len(xs)):
                xs[i] = x = _next(size, labels[i] + salts[i] + column_salt)
                prefetch(marks, x >> 6)
        for i in range(len(xs)):
            ends[at + i] = _end(generation, labels[i], salts[i])


@shared
def _replay(
    labeller: Labeller, generation: Generation, alarms: Ints, count: int, found: Ints, hits: int
) -> tuple[int, int]:
    """Walks chains from their starts up to their ascending columns, and adds those that meet their label.

    Returns the new number of hits, and the steps.
    """
    xs, salts, columns, wanted = alarms[0], alarms[1], alarms[2], alarms[3]
    labels = stack(LANES * labeller.width)
    done = steps = column = 0
    while done < count:
        first = done
        label(labeller, xs[first:count], labels)
        steps += count - first
        while done < count and columns[done] == column:
            if labels[done - first] == wanted[done]:
                if hits < found.shape[1]:
                    found[0, hits], found[1, hits] = wanted[done], xs[done]
                hits += 1
            done += 1
        column_salt = _column_salt(generation, column)
        _advance(labeller.size, column_salt, labels[done - first :], salts[done:], xs[done:count])
        column += 1
    return hits, steps


@shared
def _run_out(labeller: Labeller, generation: Generation, walks: Ints, lanes: int, labels: Ints) -> int:
    """From labels supposed in ascending columns to the `labels` in the last column. Returns the steps."""
    xs, salts, columns, wanted = walks[0], walks[1], walks[2], walks[3]
    started = steps = 0
    for column in range(columns[0], generation.length):
        if started:
            _advance(labeller.size, _column_salt(generation, column - 1), labels, salts, xs[:started])
            label(labeller, xs[:started], labels)
            steps += started
        while started < lanes and columns[started] == column:
            labels[started] = wanted[started]
            started += 1
    return steps


@bare
def search(
    labeller: Labeller, lines: Ints, data: Bytes, asked: Ints, task: tuple[int, int], found: Ints
) -> tuple[int, int]:
    """Does a range of the probes for the labels `asked`, numbered by generation, column, label and table.

    Returns the number of hits and the steps. `found` takes as many hits as fit, as lines of labels and `x`s.
    """
    walks, alarms, labels = stack2(9, LANES), stack2(4, LANES), stack(LANES * labeller.width)
    salts, columns, wanted, tables = walks[1], walks[2], walks[3], walks[4]
    buckets, places, starts, stops = walks[5], walks[6], walks[7], walks[8]
    first, stop = task
    hits = steps = 0
    for number in range(len(lines)):
        generation = generation_in(lines[number])
        probes, raised = generation.length * len(asked) * generation.tables, 0
        for at in range(max(first, 0), min(stop, probes), LANES):
            lanes = min(LANES, min(stop, probes) - at)
            for i in range(lanes):
                rest, tables[i] = divmod(at + i, generation.tables)
                columns[i], asker = divmod(rest, len(asked))
                wanted[i], salts[i] = asked[asker], _table_salt(generation, tables[i])
            steps += _run_out(labeller, generation, walks, lanes, labels)
            for i in range(lanes):
                slot = slot_of(generation, tables[i], _end(generation, labels[i], salts[i]))
                buckets[i], places[i] = divmod(slot, generation.places)
            find_buckets(generation, data, buckets[:lanes], starts, stops)
            for i in range(lanes):
                for entry in range(starts[i], stops[i]):
                    quotient, place = read_entry(generation, data, entry)
                    if place == places[i]:
                        alarms[0, raised] = start_of(generation, tables[i], quotient)
                        alarms[1, raised] = salts[i]
                        alarms[2, raised], alarms[3, raised] = columns[i], wanted[i]
                        raised += 1
                        if raised == LANES:
                            hits, taken = _replay(labeller, generation, alarms, raised, found, hits)
                            raised, steps = 0, steps + taken
        hits, taken = _replay(labeller, generation, alarms, raised, found, hits)
        first, stop, steps = first - probes, stop - probes, steps + taken
    return hits, steps
