import gzip

import pytest

from fninv.commands import main
from fninv_strings import Genome, TextIndex


def test_e_coli(data):
    genome = Genome.from_fasta(data / "genomes/ecoli_536_NC_008253.fna.gz")
    assert genome.gapped(["GATC", "GATC"], (0, 100), "+").count() == 10_255
    products = list(genome.amplicons("AGAGTTTGATCMTGGCTCAG", "GGTTACCTTGTTACGACTT", 3000).report())
    assert (len(products), [product.strand for product in products].count("+")) == (7, 5)
    assert (products[0].start, products[0].end - products[0].start) == (227_937, 1503)
    assert genome.gapped(["N" * 20]).count() == 2 * (4_938_920 - 19)
    assert genome.nbytes < 5.01 * 4_938_920


def test_soft_masked_records(data):
    path = data / "genomes/mammals_softmasked.fa"
    sequences = ["".join(record.split("\n")[1:]) for record in path.read_text().split(">")[1:]]
    for hard_mask, read in [(False, str.upper), (True, str)]:
        genome = Genome.from_fasta(path, hard_mask=hard_mask)
        assert list(genome.lengths.values()) == list(map(len, sequences))
        expected = sum(TextIndex(read(one)).gapped(["CG", "TATA"], (0, 5000)).count() for one in sequences)
        assert genome.gapped(["CG", "TATA"], (0, 5000), "+").count() == expected


@pytest.mark.parametrize(("line_end", "expected"), [("\n", 27), ("\r\n", 25)])
def test_moby_dick_is_counted_in_characters(data, line_end, expected):
    text = gzip.decompress((data / "text/moby_dick.txt.gz").read_bytes()).decode()
    index = TextIndex(text.replace("\r\n", line_end))
    assert index.gapped(["Ahab", "Starbuck"], gap=(0, 100)).count() == expected


def test_the_command_counts_a_line_end_as_one_character(data, capsys):
    main(["gapped", str(data / "text/moby_dick.txt.gz"), "Ahab", "Starbuck", "--gap", "0:100", "--count"])
    assert capsys.readouterr().out == "count: 27\n"


@pytest.mark.parametrize(
    ("file", "primers", "longest", "counts", "first"),
    [
        (
            "ecoli_536_NC_008253.fna.gz",
            "AGAGTTTGATCCTGGCTCAG GGTTACCTTGTTACGACTT",
            4000,
            [0, 7],
            (227_937, 229_440),
        ),
        (
            "lambda_virus.fa",
            "GATGAGTTCGTGTCCGTACAACTGA GGTTATCGTAATCAGCCTCAGCGCC",
            4000,
            [0, 0, 1],
            (7130, 7630),
        ),
        ("mammals_softmasked.fa", "GGCTCACGCCTGTAATCCCA GAGACGGAGTCTCGCTCTGT", 400, [0, 3, 17], None),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_products_with_mismatches(data, file, primers, longest, counts, first, capsys):
    genome = Genome.from_fasta(path := data / "genomes" / file)
    for most, count in enumerate(counts):
        products = list(genome.amplicons(*primers.split(), longest, mismatches=most).report())
        main(
            [
                "gapped",
                str(path),
                "--primers",
                *primers.split(),
                f"--max-length={longest}",
                f"--mismatches={most}",
            ]
        )
        assert len(products) == len(capsys.readouterr().out.splitlines()) == count
    assert first is None or products[0][1:4] == ("+", *first)
