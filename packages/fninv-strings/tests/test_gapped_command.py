import gzip
import json
import runpy
import subprocess
import sys
import unicodedata
from pathlib import Path

import pytest

from fninv.commands import main

FASTA = ">one first\nTTCCAGTTG\n>two\nTGAACCGGCCCACG\n"
TEXT = "Call me Ishmael.\nThe café had one cat,\nand the cat had a café.\n"


@pytest.fixture(autouse=True)
def _files(gapped):
    Path("g.fa").write_text(FASTA)
    Path("t.txt").write_text(TEXT, "utf-8")


def test_fasta_gives_bed(gapped):
    assert gapped("g.fa AAC GG --gap 1") == "one\t2\t8\tAAC..GG\t0\t-\ntwo\t2\t8\tAAC..GG\t0\t+\n"
    assert gapped("g.fa AAC GG --gap 1 --strand - --name x") == "one\t2\t8\tx\t0\t-\n"
    assert gapped("g.fa TG AA CC --gap 0 --gap 0:3") == "two\t0\t6\tTG..AA..CC\t0\t+\t0,2,4\n"
    assert gapped("g.fa AC TG --gap 1 --circular --strand plus") == "two\t11\t16\tAC..TG\t0\t+\n"
    assert gapped("g.fa --primers TGAA CGTG --max-length 14") == "two\t0\t14\tTGAA..CGTG\t0\t+\n"
    assert gapped("g.fa --primers TGAA CGTG --max-length 13") == ""
    assert gapped("g.fa AAC CC --gap -1:0 --count") == "count: 1\n"


def test_text_gives_line_and_context(gapped):
    assert gapped("t.txt café cat --gap 0:10 --context 4") == "2:5\t21,34\tThe [café] had one [cat], an\n"
    assert (
        gapped("t.txt call CAFÉ -i --gap 0: --context 2 --limit 1") == "1:1\t0,21\t[Call] m ... e [café] h\n"
    )
    assert gapped("t.txt café cat --distance 10 --context 0") == "3:9\t57,47\t[cat] ... [café]\n"
    assert gapped("t.txt caf afé --distance 0:1 --window 50: --context 0") == "3:19\t57,58\t[café]\n"
    assert gapped("t.txt The cat café --distance 0,2=:5 --distance 1,2=20: --count") == "count: 1\n"


def test_mismatches_are_told(gapped):
    assert gapped("g.fa AAC GA --gap 1 --mismatches 0,1 --strand -") == "one\t2\t8\tAAC..GA\t1\t-\t0,1\n"
    assert gapped("t.txt Ishmail --mismatches 1 --context 0") == "1:9\t8\t[Ishmael]\t1\n"
    (record,) = json.loads(gapped("t.txt Coll me --gap 1 --mismatches 1 --mismatches 0 --json"))["report"]
    assert (record["starts"], record["mismatches"]) == ([0, 5], [1, 0])


def test_json(gapped):
    record = {"record": "one", "strand": "-", "start": 2, "end": 8, "starts": [5, 2]}
    assert json.loads(gapped("g.fa AAC GG --gap 1 --json --count --limit 1")) == {
        "count": 2,
        "report": [record],
    }
    record = {"starts": [8], "line": 1, "column": 9, "context": " [Ishmael]."}
    assert json.loads(gapped("t.txt Ishmael --json --context 1")) == {"report": [record]}
    assert json.loads(gapped("t.txt whale --json")) == {"report": []}


def test_a_file_of_queries(gapped):
    Path("q").write_text(
        "# boxes\r\nAAC GG\r\n\r\nAAC CC --gap -1:0 --name 'two words'\r\n", "utf-16", newline=""
    )
    assert gapped("g.fa --queries q --gap 1 --count") == "count AAC..GG: 2\ncount two words: 1\n"
    report = json.loads(gapped("g.fa --queries q --gap 1 --json"))["report"]
    assert [record["query"] for record in report] == ["AAC..GG", "AAC..GG", "two words"]
    Path("q").write_text("pair1\tTGAA\tCGTG\n")
    assert gapped("g.fa --primers --queries q") == "two\t0\t14\tpair1\t0\t+\n"
    Path("q").write_text("Ishmael\n")
    assert gapped("t.txt --queries q --context 0") == "Ishmael\t1:9\t8\t[Ishmael]\n"
    Path("q").write_text("AC\nAC TG --gap 5:1\n")
    assert "q, line 2: " in gapped("g.fa --queries q", status=2)


@pytest.mark.parametrize(
    "content",
    [
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        TEXT.replace("\n", "\r").encode("utf-16"),
        TEXT.encode("cp1252"),
        gzip.compress(unicodedata.normalize("NFD", TEXT).encode()),
    ],
    ids=["mark and CRLF", "UTF-16 and CR", "code page", "gzip and loose accents"],
)
def test_text_reads_the_same_however_it_was_saved(gapped, content):
    Path("saved").write_bytes(content)
    assert gapped("saved cafe\u0301 cat --distance 0:40") == gapped("t.txt café cat --distance 0:40") != ""


def test_a_stored_index_answers_as_its_file_did(gapped):
    assert gapped("g.fa --circular --save genome") == ""
    assert gapped("genome AC TG --gap 1") == gapped("g.fa AC TG --gap 1 --circular") != ""
    assert gapped("genome --primers TGAA CGTG --max-length 14 --count") == "count: 1\n"
    search = "CAFÉ cat --distance 0:20"
    expected = gapped(f"t.txt {search} -i --save text")
    assert gapped(f"text {search}") == gapped(f"text {search} --bits 32 --save text") == expected != ""
    assert gapped(f"text {search} --using index") == expected
    assert "up to 2 patterns" in gapped("text a b c --gap 1 --using index", status=2)
    assert "settled when it was saved" in gapped("text cat -i", status=2)
    assert "not an index" in gapped(". cat", status=2)
    assert "left alone" in gapped("t.txt cat --save .", status=2)


@pytest.mark.parametrize("way", ["--using index", "--using direct", "--using scan", "--memory 1MB"])
def test_every_way_prints_the_same(gapped, way):
    search = "t.txt ca a t --gap 0:9 --count --report"
    assert gapped(f"{search} {way}") == gapped(search) != "count: 0\n"


def test_an_empty_text_is_remarked_on(tmp_path, capsys):
    (tmp_path / "nothing").touch()
    assert main(["gapped", str(tmp_path / "nothing"), "a", "--count"]) == 0
    out, err = capsys.readouterr()
    assert out == "count: 0\n"
    assert "nothing is empty" in err


def test_names_and_context_cannot_drive_a_terminal(gapped):
    Path("odd").write_text(">a\x1b[31m\nAC\n")
    assert gapped("odd AC --name 'x\ty'") == "a\\x1b[31m\t0\t2\tx\\ty\t0\t+\n"
    assert json.loads(gapped("odd AC --json"))["report"][0]["record"] == "a\x1b[31m"
    assert gapped("odd AC --format text") == "2:1\t8\t>a\\x1b[31m [AC] \n"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("g.fa", "at least one PATTERN"),
        ("g.fa AC TG", "--gap LO:HI"),
        ("g.fa AC '' --gap 1", "pattern 1 is empty"),
        ("g.fa AC TG --gap 5:1", "ends before it starts"),
        ("g.fa AC TG --gap 1-5", "write LO:HI"),
        ("g.fa AC TG --gap 0:1.5", "not a whole number"),
        ("g.fa AC TG --gap 1 --gap 2", "need 1 gap"),
        ("g.fa AC TG CC --distance 1:5", "--distance 0,2=LO:HI"),
        ("g.fa AC TG --distance 1:5 --distance 0,1=2", "twice"),
        ("g.fa AC TZ --gap 1", "not a nucleotide code"),
        ("g.fa AC --primers", "a forward and a reverse primer"),
        ("g.fa AC TG --primers --gap 1", "takes --max-length"),
        ("g.fa AC --max-length 5", "goes with --primers"),
        ("g.fa AC --bits 4", "for plain text"),
        ("t.txt a --bits 4 --alpha 0.5", "one budget"),
        ("t.txt AC TG --primers", "a FASTA record starts with"),
        ("t.txt a --format text --strand +", "is for FASTA"),
        ("t.txt a --format text --circular", "are for FASTA"),
        ("t.txt a --queries t.txt", "stand in that file"),
        ("g.fa AC --exact-3prime 2", "--exact-3prime goes with --primers"),
        ("g.fa AC --trim-primers", "--trim-primers goes with --primers"),
        ("g.fa AC TG --gap 1 --mismatches 1,2,3", "one for each of the 2 patterns"),
        ("g.fa absent.fa AC", "absent.fa: No such file"),
        ("g.fa g.fa", "at least one PATTERN"),
        ("g.fa AC --circular --linear", "not both"),
        ("t.txt cat --mismatches 1 --using index", "exact patterns only"),
        ("t.txt cat --mismatches 1 --bits 8", "exact patterns only"),
        ("mail you", "--format text"),
        ("absent a", "No such file"),
    ],
)
def test_a_mistake_gets_one_message(gapped, line, message):
    Path("mail").write_text("> you wrote\nI reply\n")
    said = gapped(line, status=2)
    assert message in said
    assert said.count("\n") == 1


def test_endless_output_from_standard_input_ends_quietly_with_its_reader():
    line = [sys.executable, "-m", "fninv", "gapped", "-", "A", "A", "A", "A", "--gap", "0:"]
    with subprocess.Popen(line, stdin=-1, stdout=-1, stderr=-1) as process:
        process.stdin.write(b">a\n" + b"A" * 100_000)
        process.stdin.close()
        assert process.stdout.readline().startswith(b"a\t0\t4\t")
        process.stdout.close()
        assert (process.stderr.read(), process.wait(60)) == (b"", 141)


@pytest.mark.parametrize(
    ("script", "printed"),
    [
        ("promoter_boxes", "chromosome 100000-100029 (+)"),
        ("in_silico_pcr", "plasmid (+): 1503 bases from 4803, across the origin"),
        ("words_near_each_other", "4: 'captain saw the whale'"),
    ],
)
def test_examples(script, printed, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [script])
    runpy.run_path(str(Path(__file__).parents[1] / "examples" / f"{script}.py"))
    assert printed in capsys.readouterr().out
