import pickle
from pathlib import Path

import pytest

import fninv
from fninv_strings import Genome, TextIndex, birange

FIXTURES = Path(__file__).with_name("stored")


@pytest.fixture(params=["saved", "pickled"])
def again(request, tmp_path):
    def reloaded(item):
        item.save(tmp_path / "index")
        return fninv.load(tmp_path / "index")

    return reloaded if request.param == "saved" else lambda item: pickle.loads(pickle.dumps(item))


@pytest.mark.parametrize(
    ("text", "ignore_case", "patterns"),
    [
        ("ACACTGTG", False, ["AC", "TG"]),
        ("Straße \ud800 STRAẞE", True, ["STR", "ß"]),
        (bytes(range(256)) * 2, True, [b"a", b"C"]),
        ("".join(map(chr, range(300))), False, ["\0", "\2"]),
        ("ab" * 150_000, False, ["ba", "a"]),
        ("", False, ["a", "b"]),
    ],
    ids=["plain", "folded", "bytes", "wide", "mapped", "empty"],
)
def test_a_text_answers_as_before(again, text, ignore_case, patterns):
    index = TextIndex(text, ignore_case)
    copy = again(index)
    assert (repr(copy), copy.nbytes) == (repr(index), index.nbytes)
    expected = list(index.gapped(patterns, (0, 4)).report(50))
    assert bool(expected) == bool(text)
    for method in ("direct", "scan"):
        assert list(copy.gapped(patterns, (0, 4)).using(method).report(50)) == expected


@pytest.mark.parametrize("members", [2, 3])
def test_the_papers_index_is_kept_with_its_text(again, members):
    index = again(TextIndex("ACACTGTG")).indexed(members)
    copy = again(index)
    assert copy.nbytes == index.nbytes
    found = copy.gapped(["AC", "TG"], (0, 4)).using("index").report()
    assert list(found) == [(0, 4), (0, 6), (2, 4), (2, 6)]


def test_a_genome_keeps_its_records_and_circles(again):
    genome = Genome({"é": "TTCCAGTTG", "empty": "", "ring": "TGCCCCACG"}, circular=["ring"])
    copy = again(genome)
    assert (copy.lengths, copy.nbytes) == (genome.lengths, genome.nbytes)
    assert copy.gapped(["AAC", "GG"], 1).any() == ("é", "-", 2, 8, (5, 2))
    assert copy.gapped(["AC", "TG"], 1, "+").any() == ("ring", "+", 6, 11, (6, 9))


def test_proteins_stay_proteins(again):
    assert again(Genome({"p": "MKCAACLLHE"}, protein=True)).gapped(["AC", "H"], 2).any().sequence == "ACLLH"


@pytest.mark.parametrize("array", [[5, 1, 9, 4], [0.5, 0.1, 0.9, 0.4], [5, 1, 2**90, 4], []])
def test_birange_answers_as_before(again, array):
    pairs = birange(array).indexed(boxes=True)
    found = again(pairs).using("index").within((0, 1), (2, 3)).report()
    assert list(found) == list(pairs.within((0, 1), (2, 3)).report())


def test_folders_of_the_first_release_open():
    text, genome = fninv.load(FIXTURES / "text"), fninv.load(FIXTURES / "genome")
    assert list(text.gapped(["É", "cat"], (0, 9)).report()) == [(3, 5), (3, 13)]
    assert genome.gapped(["AC", "TG"], 1, "+").any() == ("ring", "+", 6, 11, (6, 9))
    product = genome.amplicons("CACC", "GCA", strand="+", mismatches=(1, 0)).any()
    assert (product.start, product.mismatches, product.sequence) == (5, (1, 0), "CACGTGC")
