import bz2
import gzip
import lzma
import re

import pytest

from fninv_strings import Genome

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
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
}


@pytest.fixture
def read(tmp_path):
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


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"@read\nACGT\n+\nIIII\n", "is FASTQ, not FASTA"),
        (bytes(range(256)) * 4, "binary file"),
        (gzip.compress(b"BAM\1" + bytes(range(32)) * 9), "binary file"),
        (gzip.compress(CLEAN.encode())[:-9], "cut short"),
        (b"LOCUS       NC_001416\n", "is GenBank"),
        (b"\n\n", "is empty"),
        (b"\nACGT\n", "line 2: a FASTA record starts with \">\", not with 'ACGT'"),
        (b">p\nMKVLA\n", "record 'p' has 'L' at position 3"),
        (b">a\nAC-GT\n", "'-' at position 2"),
        (b">a\nACGT>b\nAC\n", "'>' at position 4"),
        (">a\nACGТ\n".encode(), "'Т' at position 3"),  # noqa: RUF001
        (b">a\nA\n>a\nC\n", "2 records named 'a'"),
    ],
)
def test_a_file_that_is_no_fasta_of_nucleotides_is_refused(content, message, read):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(content)
