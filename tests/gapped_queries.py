"""Random gapped searches for the property tests of fninv-strings."""

import itertools


def word(rng, letters, lo, hi):
    return "".join(rng.choices(letters, k=rng.randint(lo, hi)))


def interval(rng, least, most):
    lo = rng.randint(least, most // 3)
    return lo, rng.choice([None, lo, rng.randint(lo, most), rng.randint(lo, most)])


def conditions(rng, patterns, size, ordered=False):
    """Some of `gap`, `distance` and `windows`; always `gap` if `ordered`."""
    chosen = {}
    if len(patterns) > 1 and (ordered or rng.random() < 0.5):
        overlaps = [min(len(a), len(b)) for a, b in itertools.pairwise(patterns)]
        chosen["gap"] = [interval(rng, -overlap, size // 2) for overlap in overlaps]
    if rng.random() < (0.25 if chosen else 0.9):
        pairs = itertools.permutations(range(len(patterns)), 2)
        chosen["distance"] = {pair: interval(rng, 0, size) for pair in pairs if rng.random() < 0.4}
    if rng.random() < 0.3:
        chosen["windows"] = [rng.choice([None, interval(rng, 0, size)]) for _ in patterns]
    return chosen


def budgets(rng, patterns):
    """Half of the searches are exact. A budget may reach the length of its pattern."""
    return [rng.choice([0, 1, 1, 2, 3]) for _ in patterns] if rng.random() < 0.5 else [0] * len(patterns)


def mutated(rng, sequence, changes, letters="ACGT"):
    changed = list(sequence)
    for place in rng.sample(range(len(changed)), min(changes, len(changed))):
        changed[place] = rng.choice(letters)
    return "".join(changed)
