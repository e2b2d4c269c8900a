import random
import re

import naive_strings as naive
import pytest
from gapped_queries import conditions, word

from fninv_strings import Genome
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
def test_every_search_agrees_with_reading_both_strands(members, longest, circles, monkeypatch):
    monkeypatch.setattr(walk, "_FIRST_BATCH", 1)
    rng = random.Random(members)
    for _ in range(120):
        records = {name: word(rng, "ACGTacgtAATTNRu", 0, longest) for name in "abc"[: rng.randint(1, 3)]}
        circular = [name for name in records if circles and rng.random() < 0.7]
        patterns = [word(rng, "ATWWNNrysbdhvkm", 1, rng.choice([1, 2, 3])) for _ in range(members)]
        chosen = conditions(rng, patterns, longest, ordered=circles)
        strand = rng.choice(["both", "both", "+", "-"])
        expected = naive.genome_matches(records, patterns, circular=circular, **chosen)
        expected = [match for match in expected if strand in ("both", match[1])]
        matches = Genome(records, circular).gapped(patterns, strand=strand, **chosen)
        matches = matches.using(rng.choice(["direct", "scan"]))
        found = list(matches.report())
        assert sorted(found) == expected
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


def test_amplicons_on_both_strands_and_across_the_origin():
    product = "AACCG" + "T" * 10 + naive.reverse_complement("GGATC")
    records = {
        "a": f"CC{product}CC{naive.reverse_complement(product)}",
        "b": product[3:] + "CC" + product[:3],
    }
    genome = Genome(records, circular=["b"])
    assert spans(genome.amplicons("AACCG", "GGATC", 20)) == [
        ("a", "+", 2, 22),
        ("a", "-", 24, 44),
        ("b", "+", 19, 39),
    ]
    assert spans(genome.amplicons("AACCG", "GGATC", 19)) == []
    assert genome.lengths == {"a": 44, "b": 22}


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
        (lambda: Genome({"a": "A"}).amplicons("ACG", "ACG", 5), "primers alone are 6 bases"),
        (lambda: Genome({"a": "A"}, True).gapped(["A", "C"], distance=(1, 2)), "need a gap"),
    ],
)
def test_a_mistake_names_its_cause(mistake, message):
    with pytest.raises((TypeError, ValueError), match=re.escape(message)):
        mistake()
