import contextlib
import gzip
import io
import json
import random
import sys
import tracemalloc
from pathlib import Path

import pytest
from gapped_queries import word

from fninv_strings._command import sequences
from fninv_strings._files import parts, stream


@pytest.fixture
def in_parts(monkeypatch):
    """Once called, a few records make a part."""

    def start(block=7, part=100):
        monkeypatch.setattr(stream, "_BLOCK", block)
        monkeypatch.setattr(parts, "_ROOM", part)
        monkeypatch.setattr(sequences, "_PART", part)

    return start


@pytest.mark.parametrize("form", [">{} note\n{}\n", "@{}\r\n{}\r\n+\r\n{}\r\n"], ids=["FASTA", "FASTQ"])
@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--count",
        "--count --report",
        "--limit 3",
        "--json --count --limit 40",
        "--output fasta --circular",
    ],
)
def test_parts_print_what_the_whole_file_does(gapped, in_parts, form, flags):
    rng = random.Random(0)
    records = [word(rng, "ACGT", 1, 200) + "?" * (number in (0, 17, 39)) for number in range(40)]
    Path("g").write_text(
        "".join(form.format(n, bases, "I" * len(bases)) for n, bases in enumerate(records)), newline=""
    )
    Path("q").write_text(
        "ACG TT --gap 0:9\nGGATC --mismatches 1\nACGT TGC --primers\nAAAAAAAAC GGGGGGGGT --primers\n"
    )
    whole = gapped(f"g --queries q {flags}"), gapped.notes
    in_parts()
    assert (gapped(f"g --queries q {flags}"), gapped.notes) == whole
    assert whole[0]
    assert whole[1].count("It is left out") == 3
    assert "no product for AAAAAAAAC" in whole[1]


def test_names_stay_distinct_from_part_to_part(gapped, in_parts):
    Path("g").write_text(
        "".join(f">{header}\n{'T' * 200}GAC\n" for header in ["E coli", "b", "E other", "b", ""])
    )
    in_parts()
    names = [line.split()[0] for line in gapped("g GAC").splitlines()]
    assert names == ["E", "b", "E_other", "b_4", "record_5"]


def test_a_long_stream_is_searched_but_not_read_twice(gapped, in_parts, monkeypatch):
    content = gzip.compress("".join(f">{number}\n{'ACGT' * 50}\n" for number in range(9)).encode())
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(content))))
    in_parts()
    assert gapped("- --primers ACGTACGT GGGGGGGG --count") == "count: 0\n"
    assert "search a file, which can be read twice" in gapped.notes


def test_memory_does_not_grow_with_the_file(gapped, in_parts):
    Path("g").write_text("".join(f">{number}\nGATTACA{'C' * 50_000}\n" for number in range(600)))
    in_parts(block=1 << 15, part=1 << 19)
    assert gapped("g GATTACA --count") == "count: 600\n"
    tracemalloc.start()
    listed = gapped("g GATTACA --output fasta")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert listed.count("GATTACA\n") == 1200
    assert peak < Path("g").stat().st_size / 8


def test_progress_follows_the_bytes_on_disk(gapped, in_parts, monkeypatch):
    rng, totals, steps = random.Random(0), [], []
    content = "".join(f">{number}\n{word(rng, 'ACGT', 9000, 9000)}\n" for number in range(40)).encode()
    sizes = Path("a.fa").write_bytes(content), Path("b.fa").write_bytes(gzip.compress(content))
    monkeypatch.setattr(
        sequences, "progress", lambda _, total: totals.append(total) or contextlib.nullcontext(steps.append)
    )
    in_parts(block=4096)
    gapped("a.fa b.fa GATTACA --count")
    assert totals == [sum(steps)] == [sum(sizes)]
    assert max(steps) < sum(sizes) / 3


def test_several_files(gapped):
    Path("a.fa").write_text(">contig\nGATTACA\n")
    Path("b.fq.gz").write_bytes(gzip.compress(b"@contig\nTTGTAATC\n+\nIIIIIIII\n"))
    Path("ACA").write_text("a file that is named like a pattern")
    assert (
        gapped("a.fa b.fq.gz GAT ACA --gap 1 --name x")
        == "contig\t0\t7\tx\t0\t+\ta.fa\ncontig\t1\t8\tx\t0\t-\tb.fq.gz\n"
    )
    assert gapped("a.fa GATTACA b.fq.gz --count") == "count: 2\n"
    assert [record["file"] for record in json.loads(gapped("a.fa b.fq.gz GATT --json"))["report"]] == [
        "a.fa",
        "b.fq.gz",
    ]
    Path("q").write_text("GATT\nTACA\n")
    assert gapped("a.fa b.fq.gz --queries q --count") == "count GATT: 2\ncount TACA: 2\n"
    assert gapped("a.fa b.fq.gz --save both") == ""
    assert gapped("both GATT") == "contig\t0\t4\tGATT\t0\t+\ncontig_2\t4\t8\tGATT\t0\t-\n"
    assert gapped("both a.fa GATT --count") == "count: 3\n"


@pytest.mark.parametrize("content", ["", ">odd\nACGT?\n"])
def test_one_of_several_files_may_hold_no_record(gapped, content):
    Path("a.fa").write_text(">a\nGATTACA\n")
    Path("none.fa").write_text(content)
    for files in ("none.fa a.fa", "a.fa none.fa"):
        assert gapped(f"{files} GATT --count --report") == "count: 1\na\t0\t4\tGATT\t0\t+\ta.fa\n"
        assert "none.fa" in gapped.notes
    assert "none.fa" in gapped("none.fa none.fa GATT", status=2)


def test_a_second_text_file_is_remarked_on(gapped):
    Path("a.txt").write_text("see b.txt here")
    Path("b.txt").write_text("more")
    assert gapped("a.txt b.txt --count") == "count: 1\n"
    assert "b.txt is taken as a pattern" in gapped.notes
