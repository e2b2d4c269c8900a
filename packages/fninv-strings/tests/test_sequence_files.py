import bz2
import gzip
import lzma
import re
from pathlib import Path

import pytest

from fninv_strings import Genome
from fninv_strings._files import stream

CLEAN = ">café one\nTTAC\nGTG\n>b\\n two\nACTG\n"
SAVED = {
    "clean": CLEAN.encode(),
    "no last line end": CLEAN.rstrip().encode(),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "two files joined": CLEAN.replace(">", "\ufeff>").encode(),
    "UTF-16": CLEAN.encode("utf-16"),
    "blank lines and spaces": ("\n\n" + CLEAN.replace("\n", " \t\n\n").replace("TTAC", "TT\xa0A C")).encode(),
    "comments": (
        "; old style\n# new style\n" + CLEAN.replace("GTG", ";x\nGTG").replace(">b", "> b")
    ).encode(),
    "lower case and RNA": CLEAN.replace("TTAC", "uuac").encode(),
    "gzip in two members": gzip.compress(CLEAN[:9].encode()) + gzip.compress(CLEAN[9:].encode()),
    "no line end before a header": CLEAN.replace("\n>", ">").encode(),
    "an alignment": CLEAN.replace("TTAC", "--T.TA~C").encode(),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
}


@pytest.fixture(params=["whole", "in small blocks", "on a first run"])
def read(tmp_path, monkeypatch, request, first_run):
    if request.param == "on a first run":
        first_run()
    if request.param == "in small blocks":
        monkeypatch.setattr(stream, "_BLOCK", 3)

    def read(content, **options):
        (tmp_path / "genome.fa").write_bytes(content)
        return Genome.from_fasta(tmp_path / "genome.fa", **options)

    return read


@pytest.mark.parametrize("way", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(way, read):
    genome = read(SAVED[way])
    assert genome.lengths == {"café": 7, "b\\n": 4}
    found = [match[:4] for match in genome.gapped(["AC", "TG"], (0, 1), "+").report()]
    assert found == [("café", "+", 2, 7), ("b\\n", "+", 0, 4)]


def test_a_code_page_is_guessed_aloud_or_named(read):
    with pytest.warns(UserWarning, match="Read as cp1252"):
        assert "café" in read(CLEAN.encode("cp1252")).lengths
    assert read(">ген\nA".encode("cp1251"), encoding="cp1251").lengths == {"ген": 1}


def test_every_record_gets_a_name_of_its_own(read):
    assert read(b">E coli\nA\n>E\tother one\nAC\n>\nACG\n>007\n").lengths == {
        "E_coli": 1,
        "E_other_one": 2,
        "record_3": 3,
        "007": 0,
    }


GENBANK = """\
LOCUS       first                     24 bp    DNA     linear   SYN 01-JAN-2000
DEFINITION  A gatc in the header is not counted.
VERSION     AB000001.2
FEATURES             Location/Qualifiers
     CDS             1..6
                     /note="gatc"
ORIGIN
        1 aaaaaaaaga tcaaaagatc aaaa
//
LOCUS       ring 6 bp DNA circular
ORIGIN
        1 tcaaga
//
"""
EMBL = """\
ID   AB000001; SV 2; linear; genomic DNA; STD; SYN; 24 BP.
XX
DE   A gatc in the header is not counted.
FH   Key             Location/Qualifiers
FT   CDS             1..6
XX
SQ   Sequence 24 BP;
     aaaaaaaaga tcaaaagatc aaaa                                               24
//
ID   ring       standard; circular DNA; SYN; 6 BP.
SQ   Sequence 6 BP;
     tcaaga                                                                    6
//
"""
FASTQ = "@r1 first\nGATC.A\n+\n@IIIII\n@r2\nTTGATC\n+r2\n+IIIII\n"


@pytest.mark.parametrize(
    "content",
    [
        GENBANK,
        EMBL,
        GENBANK.replace("\n", "\r\n"),
        EMBL.replace("\n", "\n\n"),
        GENBANK.replace("        1 ", "1 ").replace("LOCUS       ", "LOCUS "),
        GENBANK.removesuffix("//\n"),
        "GBSYN1.SEQ          Genetic Sequence Data Bank\n\n       2 loci\n\n" + GENBANK,
    ],
    ids=["GenBank", "EMBL", "CRLF", "blank lines", "no indents", "no last mark", "a banner"],
)
def test_flat_files_give_their_sequences_and_circles(content, read):
    genome = read(content.encode(), hard_mask=True)
    assert genome.lengths == {"AB000001.2": 24, "ring": 6}
    found = [match[::2] for match in genome.gapped(["gatc"], strand="+").report()]
    assert found == [("AB000001.2", 8, (8,)), ("AB000001.2", 16, (16,)), ("ring", 4, (4,))]
    assert read(content.encode(), circular=[]).gapped(["gatc"], strand="+").count() == 2


@pytest.mark.parametrize(
    "content",
    [
        FASTQ,
        FASTQ.rstrip(),
        FASTQ.replace("\n", "\r\n"),
        FASTQ.replace("\n@r2", "\n\n@r2") + "\n\n",
        FASTQ.replace("GATC.A", "GAT\nC.A").replace("@IIIII", "III\n@II"),
        FASTQ.replace("first", "café"),
    ],
    ids=["plain", "no last line end", "CRLF", "blank lines", "wrapped", "an accent"],
)
def test_reads(content, read):
    found = read(gzip.compress(content.encode())).gapped(["NNNNNN"], strand="+").report()
    assert [(match.record, match.sequence) for match in found] == [("r1", "GATCNA"), ("r2", "TTGATC")]


@pytest.mark.parametrize(
    ("content", "note", "names"),
    [
        (">a\nACGT\n>odd\nAC?T\n>b\nGG\n", "'odd' has '?' at position 2", ["a", "b"]),
        (">odd\nMEEPQSDPSV\n>a\nACGT\n", "'odd' has 'E' at position 1", ["a"]),
        (">a\nACGT\n>odd\nA-CG\u0422\n", "'odd' has '\u0422' at position 3", ["a"]),
        (">a\nACGT\n>odd\nAC#GT\n", "'odd' has '#' at position 2", ["a"]),
        (">a\nA\n>a\nC\n>a_2\nG\n", "the later one is called 'a_2_2'", ["a", "a_2_2", "a_2"]),
        (">a\nA\n" + "".join(f">{i}\n?\n" for i in range(25)), "15 more records", ["a"]),
        (FASTQ.replace("@r2", "@odd\nACGT\n+\nII\n@r2"), "'odd' cannot be read", ["r1", "r2"]),
        (FASTQ + "@odd\nACGT", "'odd' cannot be read", ["r1", "r2"]),
        (
            "LOCUS       odd 9 bp\nCONTIG      join(a:1..9)\n//\n" + GENBANK,
            "no sequence",
            ["AB000001.2", "ring"],
        ),
        (GENBANK.removesuffix("ga\n//\n"), "'ring' cannot be read: it is cut short", ["AB000001.2"]),
    ],
    ids=range(10),
)
def test_an_odd_record_is_named_and_the_others_are_read(content, note, names, read):
    with pytest.warns(UserWarning, match="genome.fa: ") as notes:
        assert list(read(content.encode()).lengths) == names
    assert note in str(notes[-1].message)


def test_proteins_are_searched_by_record_and_across_lines(gapped):
    Path("p").write_text(">p\nMKCAA\nCLLHE\n>q\nEEEAC\n>r\nLLH*\n")
    assert gapped("p AC H --gap 2") == "p\t4\t9\tAC..H\t0\t+\n"
    assert "read as proteins" in gapped.notes
    assert gapped("p aclih --mismatches 1 --output fasta") == ">p:4-9(+) aclih mismatches=1\nACLLH\n"
    assert "are proteins" in gapped("p --primers ACG ACG", status=2)
    assert "not a nucleotide code" in gapped("p AC --no-protein", status=2)
    Path("short").write_text(">p\nMKVHA\n")
    assert gapped("short K --protein") == "p\t1\t2\tK\t0\t+\n"


def test_the_command_tells_a_flat_file_by_its_content(gapped):
    Path("flat").write_text(GENBANK)
    assert gapped("flat gatc --strand + --count") == "count: 3\n"
    assert gapped("flat gatc --linear --count") == "count: 4\n"
    Path("table").write_text("ID   name\n1    gatc\n")
    assert gapped("table gatc --context 0") == "2:6\t15\t[gatc]\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (bytes(range(256)) * 4, "binary file"),
        (gzip.compress(b"BAM\1" + bytes(range(32)) * 9), "binary file"),
        (gzip.compress(CLEAN.encode())[:-9], "cut short"),
        (b"LOCUS       NC_001416\n", "'NC_001416' cannot be read"),
        (b"CLUSTAL W\n\na ACGT\n", "is Clustal"),
        (b"\n\n", "is empty"),
        (b"\nACGT\n", "line 2: a FASTA record starts with \">\", not with 'ACGT'"),
        (b">a\nACGTACGTL\n", "record 'a' has 'L' at position 8"),
    ],
)
def test_a_file_with_no_record_to_read_is_refused(content, message, read):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(content)
