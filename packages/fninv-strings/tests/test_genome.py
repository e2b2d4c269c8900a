import gc
import pickle
import random
import re
import tracemalloc

import naive_strings as naive
import pytest
from gapped_queries import budgets, conditions, mutated, word

from fninv_strings import Genome, GenomeMatch
from fninv_strings._join import walk


def spans(matches):
    found = [match[:4] for match in matches.report()]
    assert matches.count() == len(found)
    return found


def test_no_match_crosses_the_end_of_a_record():
    assert spans(Genome({"a": "AAAC", "b": "TGGG"}).gapped(["AC", "TG"], gap=(0, 3))) == []
    assert spans(Genome({"a": "AAAC", "b": "TGGG"}).gapped(["CNT"])) == []


def test_minus_strand():
    assert spans(Genome({"a": "TTCCAGTTG"}).gapped(["AAC", "GG"], gap=1)) == [("a", "-", 2, 8)]


def test_circular_record():
    assert spans(Genome({"a": "TGCCCCACG"}, circular=True).gapped(["AC", "TG"], 1, "+")) == [
        ("a", "+", 6, 11)
    ]
    assert spans(Genome({"a": "TGCCCCACG"}).gapped(["AC", "TG"], 1, "+")) == []


@pytest.mark.parametrize("circles", [False, True])
@pytest.mark.parametrize(("members", "longest"), [(1, 90), (2, 30), (3, 12), (4, 7)])
def test_every_search_agrees_with_reading_both_strands(members, longest, circles, monkeypatch, either_way):
    monkeypatch.setattr(walk, "_BATCH", 64)
    rng = random.Random(members)
    for _ in range(50):
        records = {name: word(rng, "ACGTacgtAATTNRu", 0, longest) for name in "abc"[: rng.randint(1, 3)]}
        circular = [name for name in records if circles and rng.random() < 0.7]
        patterns = [word(rng, "ATWWNNrysbdhvkm", 1, rng.choice([1, 2, 3, 5])) for _ in range(members)]
        chosen = conditions(rng, patterns, longest, ordered=circles) | {"mismatches": budgets(rng, patterns)}
        strand = rng.choice(["both", "both", "+", "-"])
        expected = naive.genome_matches(records, patterns, circular=circular, **chosen)
        expected = [match for match in expected if strand in ("both", match[1])]
        matches = Genome(records, circular).gapped(patterns, strand=strand, **chosen)
        matches = matches.using(rng.choice(["direct", "scan"]))
        found = list(matches.report())
        assert sorted(naive.in_full(found)) == expected
        assert matches.count() == len(expected)
        assert list(matches.report(5)) == found[:5]
        if "gap" in chosen or members == 1:
            assert found == sorted(found, key=lambda match: (match.record, match.start, match.strand))


def test_degenerate_patterns_in_a_long_sequence():
    rng = random.Random(1)
    sequence = word(rng, "ACGT" * 50 + "NR", 200_000, 200_000)
    genome = Genome({"a": sequence})
    for pattern in ["ACGRTNAC", "ACGTAYKWN", "N" * 12 + "ACGTAC", "N" * 20, "RY" * 6]:
        classes = ["".join(code for code in "ACGTNR" if naive.fits(code, place)) for place in pattern]
        expected = [m.start() for m in re.finditer("(?=[" + "][".join(classes) + "])", sequence)]
        assert [match.start for match in genome.gapped([pattern], strand="+").report()] == expected


def test_a_code_in_the_sequence_fits_only_where_all_its_bases_do():
    genome = Genome({"a": "ARNX"})
    starts = {code: [match.start for match in genome.gapped([code], strand="+").report()] for code in "ARDN"}
    assert starts == {"A": [0], "R": [0, 1], "D": [0, 1], "N": [0, 1, 2, 3]}


def test_soft_masking():
    assert Genome({"a": "AACaac"}).gapped(["AAC"]).count() == 2
    assert Genome({"a": "AACaac"}, hard_mask=True).gapped(["aac"]).count() == 1


def test_long_patterns_with_mismatches_in_a_long_sequence():
    rng = random.Random(2)
    motif = word(rng, "ACGT", 24, 24)
    copies = [mutated(rng, motif, rng.randint(0, 6), "ACGTN") + word(rng, "ACGT", 0, 40) for _ in range(60)]
    records = {
        "a": "".join(copies[:30]) + motif[:20],
        "b": motif[21:] + naive.reverse_complement("".join(copies)),
    }
    genome = Genome(records)
    for most in range(1, 5):
        pattern = mutated(rng, motif, 2, "NRYI")
        expected = naive.genome_matches(records, [pattern], mismatches=[most])
        for method in ("direct", "scan"):
            found = genome.gapped([pattern], mismatches=most).using(method).report()
            assert sorted(naive.in_full(found)) == expected != []


def test_a_count_with_mismatches_lists_nothing():
    sites = 200_000 - 3
    matches = Genome({"a": "A" * 200_000}).gapped(["ACAA", "AAAT"], (0, None), "+", mismatches=1)
    assert matches.count() == (sites - 4) * (sites - 3) // 2


def test_proteins_agree_with_regular_expressions():
    rng = random.Random(3)
    records = {name: word(rng, "ADNBEQZILJXUm*", 0, 300) for name in "pq"}
    genome, classes = Genome(records, protein=True), {"X": ".", "B": "[DNB]", "Z": "[EQZ]", "J": "[ILJ]"}
    for pattern in (word(rng, "ADBEZIJXXUM*", 1, 3) for _ in range(60)):
        expression = "".join(classes.get(code, re.escape(code)) for code in pattern)
        expected = [
            (name, "+", found.start(), found[1])
            for name, sequence in records.items()
            for found in re.finditer(f"(?=({expression}))", sequence.upper())
        ]
        matches = genome.gapped([pattern.lower()]).using(rng.choice(["direct", "scan"]))
        assert [(*match[:3], match.sequence) for match in matches.report()] == expected


def test_a_match_is_its_five_fields_and_travels_without_its_genome():
    genome = Genome({"a": "AAC" + "T" * 2_000_000 + "GG", "b": "TTCCAGTTG"})
    long, short = (
        genome.gapped(["AAC", "GC"], (1, None), mismatches=(0, 1)).report(1),
        genome.gapped(["AAC", "GG"], 1),
    )
    long, short = next(long), short.any()
    assert short == GenomeMatch("b", "-", 2, 8, (5, 2)) == ("b", "-", 2, 8, (5, 2))
    assert (len(long.sequence), long.sequence[-3:]) == (2_000_005, "TGG")
    assert len(pickle.dumps([long, short])) < 500
    long, short = pickle.loads(pickle.dumps([long, short]))
    assert (short.sequence, short.mismatches, long.mismatches) == ("AACTGG", (0, 0), (0, 1))
    with pytest.raises(AttributeError, match="pickled with more than"):
        _ = long.sequence


def test_matches_that_are_kept_let_their_genome_go():
    tracemalloc.start()
    match = Genome({"a": "GATTACA" + "T" * 1_000_000}).gapped(["GATTACA"]).any()
    gc.collect()
    kept, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (match.sequence, kept < 500_000) == ("GATTACA", True)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Genome({"p": "AC GT\nMEEP"}), "record 'p' has 'E' at position 5"),
        (lambda: Genome({"p": "ACé"}), "'é' at position 2"),
        (lambda: Genome("genome.fa"), "call Genome.from_fasta"),
        (lambda: Genome({}), "at least one record"),
        (lambda: Genome({"a": None}), "str or bytes as its sequence"),
        (lambda: Genome({"a": "A"}, circular=["b"]), "no record 'b'"),
        (lambda: Genome({"a": "A"}).gapped(["ACJ"]), "'J' at position 2, which is not a nucleotide code"),
        (lambda: Genome({"a": "A"}).gapped(["A", ""], 1), "pattern 1 is empty"),
        (lambda: Genome({"a": "A"}).gapped(["A"], strand="plus"), "strand must be"),
        (lambda: Genome({"a": "A"}).gapped(["A"]).using("index"), "no index over tuples"),
        (lambda: Genome({"a": "A"}).amplicons("ACGT", "ACG", 3), "primers alone is 4 bases"),
        (lambda: Genome({"a": "A"}).amplicons("A", "C", min_length=5000), "to max_length, which is 4000"),
        (lambda: Genome({"a": "A"}).amplicons("A", "C", exact_3prime=-1), "exact_3prime cannot be negative"),
        (lambda: Genome({"a": "A"}).amplicons("5'-AC-5'", "C"), "'5' at position 0"),
        (lambda: Genome({"a": "A"}).amplicons("5'--3'", "C"), "is empty"),
        (lambda: Genome({"p": "MEEP"}, protein=True).amplicons("A", "C"), "are proteins"),
        (lambda: Genome({"p": "MEEP"}, protein=True).gapped(["E"], strand="-"), "no minus strand"),
        (lambda: Genome({"p": "MEEP"}, protein=True).gapped(["E1"]), "not an amino acid code"),
        (lambda: Genome({"a": "A"}, True).gapped(["A", "C"], distance=(1, 2)), "need a gap"),
    ],
)
def test_a_mistake_names_its_cause(mistake, message):
    with pytest.raises((TypeError, ValueError), match=re.escape(message)):
        mistake()
