import json
import os
import random
import subprocess
import sys
from pathlib import Path

import naive_strings as naive
import pytest
from gapped_queries import mutated, word

from fninv_strings import Genome

FORWARD, REVERSE = "GATTACAGGCAT", "CCGTTAAGTCAG"
PRODUCT = FORWARD + "TTTCCC" + naive.reverse_complement(REVERSE)


def spans(matches):
    return [match[1:4] for match in matches.report()]


@pytest.mark.parametrize("circles", [False, True])
def test_products_agree_with_binding_each_primer_to_its_strand(circles, either_way):
    rng = random.Random(circles)
    for _ in range(120):
        records = {name: word(rng, "ACGTacgtAATTNR", 0, 40) for name in "ab"[: rng.randint(1, 2)]}
        circular = [name for name in records if circles and rng.random() < 0.7]
        primers = ["A" + word(rng, "ATWWNIRCG", 0, 5), "T" + word(rng, "ATWWNIRCG", 0, 5)]
        least, most = rng.choice([None, rng.randint(0, 12)]), rng.choice([None, rng.randint(12, 30)])
        options = {
            "mismatches": (rng.randint(0, 2), rng.randint(0, 2)),
            "exact_3prime": (rng.choice([0, 1, 2, 9]), rng.choice([0, 0, 2])),
            "single_primer": rng.random() < 0.5,
        }
        strand = rng.choice(["both", "both", "+", "-"])
        expected = naive.products(records, primers, (least, most), circular=circular, **options)
        expected = [product for product in expected if strand == "both" or product[1] in (strand, ".")]
        matches = Genome(records, circular).amplicons(*primers, most, strand, min_length=least, **options)
        found = list(matches.using(rng.choice(["direct", "scan"])).report())
        assert sorted(naive.in_full(found)) == expected
        assert matches.count() == len(expected)
        assert found == sorted(found, key=lambda match: (match.record, match.start, match.strand))


def test_sites_that_overlap():
    genome = Genome({"a": "TTGATTACAGGCTTAACCTT"})
    assert spans(genome.amplicons("GATTACAGGC", "GGTTAAGCCT")) == [("+", 2, 18)]
    assert spans(genome.amplicons("GATTACAGGC", "GGTTAAGCCT", 16, min_length=16)) == [("+", 2, 18)]
    assert spans(genome.amplicons("GATTACAGGC", "GGTTAAGCCT", 15)) == []


def test_the_same_primer_at_both_ends(gapped):
    genome = Genome({"a": "GATTACAGGCCCCCCCCTGTAATC"})
    assert spans(genome.amplicons("GATTACAGG", "TTTTGGGGA")) == []
    assert spans(genome.amplicons("GATTACAGG", "TTTTGGGGA", single_primer=True)) == [(".", 0, 24)]
    assert spans(genome.amplicons("GATTACAGG", "gattacagg", single_primer=True)) == [
        ("+", 0, 24),
        ("-", 0, 24),
    ]
    Path("g").write_text(">a\nGATTACAGGCCCCCCCCTGTAATC\n")
    assert gapped("g --primers GATTACAGG TTTTGGGGA") == ""
    assert "1 more product with the same primer at both ends" in gapped.notes
    assert gapped("g --primers GATTACAGG TTTTGGGGA --single-primer --name x") == "a\t0\t24\tx\t0\t.\n"
    assert gapped.notes == ""


@pytest.mark.parametrize(
    "ordered",
    [
        "gat tac agg cat",
        "5'-GATTACAGGCAT-3'",
        " 5\u2032 \u2013 GAT TAC AGG CAT \u2013 3\u2032\n",
        "5\u2019GAUUACAGGCAU3\u2019",
        "3'-TACGGACATTAG-5'",
        "GAITACAGGCiT",
        "/5Phos/G*A*TT/ideoxyI/CAGGCAT/3Bio/",
        b"GATTACAGGCAT",
    ],
)
def test_a_primer_as_it_is_ordered(ordered):
    assert spans(Genome({"a": f"AA{PRODUCT}"}).amplicons(ordered, REVERSE)) == [("+", 2, 32)]


def test_products_as_fasta_with_and_without_their_primers(gapped):
    changed = naive.reverse_complement(PRODUCT.replace("GATTACA", "GCTTACA"))
    Path("g").write_text(f">a\nAA{PRODUCT}AA{changed}\n>ring\n{PRODUCT[5:]}GG{PRODUCT[:5]}\n")
    search = f"g --primers {FORWARD} {REVERSE} --circular --max-length 30 --name x"
    assert gapped(f"{search} --output fasta") == f">a:2-32(+) x\n{PRODUCT}\n>ring:27-57(+) x\n{PRODUCT}\n"
    assert gapped(f"{search} --output fasta --trim-primers --mismatches 1").splitlines() == [
        ">a:14-20(+) x mismatches=0,0", "TTTCCC",
        ">a:46-52(-) x mismatches=1,0", "TTTCCC",
        ">ring:7-13(+) x mismatches=0,0", "TTTCCC",
    ]  # fmt: skip
    assert gapped(f"{search} --trim-primers --limit 1") == "a\t14\t20\tx\t0\t+\n"
    assert json.loads(gapped(f"{search} --output fasta --json"))["report"][0]["sequence"] == PRODUCT
    assert (
        gapped("g --primers GGCATTTTC GGGAAAATG --output fasta --trim-primers --name x --limit 1")
        == ">a:18-18(+) x\n\n"
    )
    short = f"g --primers {FORWARD[:9]} {REVERSE} --mismatches 1 --max-length 30 --strand -"
    assert gapped(f"{short} --output fasta --trim-primers").splitlines()[1] == "CATTTTCCC"


@pytest.mark.parametrize(
    ("search", "said"),
    [
        (f"GATTACAGGCTT {REVERSE}", "forward primer binds nowhere, but would at 1 site with --mismatches 1"),
        (f"GATTACAGGCTT {REVERSE}", "reverse primer binds alone at 1 site"),
        (f"{FORWARD} CCGTTAAGAAAG", "1 product with --mismatches 2"),
        (f"GATTACAGGCTT {REVERSE} --mismatches 1 --exact-3prime 3", "1 product without --exact-3prime"),
        (f"{FORWARD} {naive.reverse_complement(REVERSE)}", "with the reverse primer reverse-complemented"),
        (f"{FORWARD[::-1]} {REVERSE}", "would at 1 site if it were reversed"),
        (f"{FORWARD[::-1]} {REVERSE[::-1]}", "1 product with both primers reversed"),
        (f"{FORWARD} {REVERSE} --max-length 20", "1 product with --max-length 200"),
        (f"{FORWARD} {REVERSE} --min-length 31", "1 product without --min-length"),
        (f"{FORWARD} {REVERSE} --strand -", "1 product on the other strand"),
        (
            f"{FORWARD} GGGGGGGGGGGG --count",
            "reverse primer binds nowhere, not even with --mismatches 2 or reversed",
        ),
    ],
)
def test_a_pair_with_no_product_is_told_why(gapped, search, said):
    Path("g").write_text(f">a\nAA{PRODUCT}AA\n")
    assert gapped(f"g --primers {search}") in ("", "count: 0\n")
    assert said in gapped.notes


@pytest.mark.parametrize("flags", ["", "--circular", "--using direct", "--exact-3prime 3 --single-primer"])
def test_many_pairs_in_one_pass_find_what_each_finds_alone(gapped, flags):
    rng = random.Random(flags)
    sequence = word(rng, "ACGT", 3000, 3000)
    records = {name: mutated(rng, sequence, 120, "ACGTACGTNRY") for name in "ab"}
    records["c"] = naive.reverse_complement(records["a"][1500:] + sequence[:1500])
    Path("g").write_text("".join(f">{name}\n{bases}\n" for name, bases in records.items()))
    genome, lines, expected = Genome(records, "--circular" in flags), [], []
    options = {"exact_3prime": 3, "single_primer": True} if "--single-primer" in flags else {}
    for number in range(120):
        start, length = (
            rng.choice([0, 2900, rng.randrange(3000), rng.randrange(3000)]),
            rng.choice([100, 300]),
        )
        product, most = (sequence * 2)[start : start + length], rng.randint(0, 3)
        ends = product, naive.reverse_complement(product)
        primers = [
            mutated(rng, end[: rng.choice([9, 14, 20, 32, 45])], rng.randint(0, 3), "ACGTNRYB")
            for end in ends
        ]
        lines.append(f"{primers[0]} {primers[1]} --name {number} --mismatches {most}")
        found = genome.amplicons(*primers, 300, mismatches=most, **options).report()
        expected += [[str(number), *match[:4], list(match.mismatches)] for match in found]
    Path("q").write_text("\n".join(lines))
    report = json.loads(gapped(f"g --primers --queries q --max-length 300 --json {flags}"))["report"]
    fields = "query", "record", "strand", "start", "end", "mismatches"
    assert [[record[field] for field in fields] for record in report] == expected
    assert len(expected) > 50


def test_a_phage_is_searched_without_compiling(tmp_path):
    rng = random.Random(0)
    (tmp_path / "g").write_text(f">a\n{word(rng, 'ACGT', 50_000, 50_000)}{PRODUCT}\n")
    script = f"""
from fninv.commands import main
from fninv_strings import Genome
genome = Genome.from_fasta("g", circular=True)
print(genome.amplicons("{FORWARD}", "{REVERSE}", 30, mismatches=1).any().sequence)
genome.gapped(["AC", "TG", "GA"], (0, 100)).count()
main("gapped g --primers {FORWARD} GGGGGGGGGGGG --mismatches 1 --output fasta".split())
main("gapped g GATC AAT GGC --distance 0,1=5:50 --distance 1,2=0:50 --distance 0,2=9:50 --count".split())
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    out = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True)
    assert out.startswith(PRODUCT)
    assert "count: " in out
    assert not list(tmp_path.rglob("*.nbc"))


def test_many_peptides_in_one_pass(gapped):
    rng = random.Random(0)
    records = {name: word(rng, "ACDEFGHIKLMNPQRSTVWY", 500, 500) for name in "pq"}
    Path("p.faa").write_text("".join(f">{name}\n{letters}\n" for name, letters in records.items()))
    peptides = [
        mutated(rng, (records["p"] + records["q"])[at : at + 14], 2, "XBZJW") for at in range(0, 990, 5)
    ]
    Path("q").write_text("".join(f">{number}\n{peptide}\n" for number, peptide in enumerate(peptides)))
    genome = Genome(records, protein=True)
    expected = [genome.gapped([peptide], mismatches=1).count() for peptide in peptides]
    counts = json.loads(gapped("p.faa --queries q --mismatches 1 --count --json"))["count"]
    assert [count["value"] for count in counts] == expected
    assert 0 < sum(expected) < len(expected)
