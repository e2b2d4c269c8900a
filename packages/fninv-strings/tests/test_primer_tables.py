from pathlib import Path

import naive_strings as naive
import openpyxl
import pytest

PRIMERS = {"f1": "GATTACAGGCAT", "r1": "CCGTTAAGTCAG", "f2": "TGGACCTTAGCA", "r2": "AACGCGTTCTGA"}
TABLES = {
    "words": "ACTB {f1} {r1}\nB2M {f2} {r2}",
    "a header": "name\tforward\treverse\nACTB\t{f1}\t{r1}\nB2M\t{f2}\t{r2}\n",
    "a header of blanks": "name fwd rev\nACTB {f1} {r1}\nB2M {f2} {r2}\n",
    "aligned": "Gene name   Forward primer   Reverse primer\nACTB   {f1}   {r1}\nB2M    {f2}   {r2}\n",
    "commas": "ACTB,{f1},{r1}\nB2M, {f2}, {r2}",
    "other order": "Reverse (5'-3');Tm;Forward (5'-3');Assay\n{r1};58,5;{f1};ACTB\n{r2};60;{f2};B2M\n",
    "a commented header": "#id,R,F\nACTB,{r1},{f1}\n# none\nB2M,{r2},{f2}\n",
    "a spreadsheet": (
        "\ufeffsep=,\nOur primers,,,,\n,,,,\nNo.,Target,FwdPrimer,RevPrimer,Notes\n"
        '1,ACTB,"{f1}",{r1},"good,\nso far"\n'
        ",,,,\nSecond batch,,,,\n2,B2M,{f2},{r2},\nOrdered in May,,,,\n"
    ),
    "names of primers": "pair,F name,F seq,R name,R seq\nACTB,a1,{f1},a2,{r1}\nB2M,b1,{f2},b2,{r2}\n",
    "a probe": "name,forward,probe,reverse\nACTB,{f1},ACGTACGTACGT,{r1}\nB2M,{f2},ACGTTCGTACGT,{r2}\n",
    "as ordered": "ACTB\t5'-gat tac agg cat-3'\t{r1}\nB2M\tTGG ACC TTI GCA\t5'-{r2}-3'\n",
    "halves": "ACTB\tGATTAC AGGCAT\t{r1}\nB2M\tTGGACC TTAGCA\t{r2}\n",
    "marks and flags": "5'-{f1}-3' 5'-{r1}-3' --name 'ACTB'\nB2M {f2} {r2}\n",
    "Markdown": "| Name | F | R |\n| --- | --- | --- |\n| ACTB | {f1} | {r1} |\n| B2M | {f2} | {r2} |\n",
    "an order": "Name,Sequence,Purity\nACTB_F,{f1},Standard\nB2M-rev,{r2},\nACTB_R,{r1},\nB2M-fwd,{f2},\n",
    "directions": "primer,gene,bases\nReverse,ACTB,{r1}\nForward,ACTB,{f1}\nF,B2M,{f2}\nR,B2M,{r2}\n",
    "FASTA": ">ACTB_LEFT one\n{f1}\n>ACTB_RIGHT\nCCGTTA\nAGTCAG\n\n>B2M.r\n{r2}\n>B2M.f\n{f2}\n",
}


@pytest.fixture
def search(gapped):
    f1, r1, f2, r2 = PRIMERS.values()
    Path("g").write_text(f">a\n{f1}AAAA{naive.reverse_complement(r1)}{f2}CC{naive.reverse_complement(r2)}\n")

    def search(table, flags="", status=0):
        Path("table").write_text(table.format(**PRIMERS), "utf-8")
        return gapped(f"g --primers --queries table {flags}", status)

    return search


@pytest.mark.parametrize("table", TABLES)
def test_every_layout_gives_the_same_pairs(search, gapped, table):
    assert search(TABLES[table]) == "a\t0\t28\tACTB\t0\t+\na\t28\t54\tB2M\t0\t+\n"
    assert gapped.notes == ""


def test_a_workbook(search, gapped):
    expected, book = search(TABLES["words"]), openpyxl.Workbook()
    f1, r1, f2, r2 = PRIMERS.values()
    rows = ["Primers, May"], [], ["Gene", "R", "F", "Tm"], ["ACTB", r1, f1, 58.5], [], ["B2M", r2, f2.lower()]
    for row in (*rows, ["Kept in the second freezer"]):
        book.active.append(row)
    book.save("table.xlsx")
    assert gapped("g --primers --queries table.xlsx") == expected


def test_lengths_with_no_heading_are_not_ignored_in_silence(search, gapped):
    assert search("ACTB {f1} {r1} 100 200\n", "--count") == "count ACTB: 1\n"
    assert "columns 4 and 5 are ignored" in gapped.notes


def test_primers_with_unlike_names_pair_in_order(search, gapped):
    assert (
        search(">1492R\n{r1}\n>27F\n{f1}\n>x\n{f2}\n>y\n{r2}\n")
        == "a\t0\t28\t27F..1492R\t0\t+\na\t28\t54\tx..y\t0\t+\n"
    )
    assert "4 primers are paired in the order of their lines" in gapped.notes


def test_alternatives_pair_with_each_other(search):
    found = search("v_F,{f1}\nv_R,{r1}\nv_R_alt,{r2}\n", "--count")
    assert found == "count v_F..v_R: 1\ncount v_F..v_R_alt: 1\n"


def test_columns_that_set_a_flag(search):
    table = "name,f,r,Mismatches,Max length\none,GATTACAGGCAA,{r1},1,\n"
    table += "two,GATTACAGGCAA,{r1},,\nthree,{f2},{r2},0,25\n"
    assert search(table, "--count") == "count one: 1\ncount two: 0\ncount three: 0\n"


def test_many_pairs_with_no_product_are_named(search, gapped):
    search("".join(f"p{number} GGGGGGGGGGGG {{r1}}\n" for number in range(23)))
    assert gapped.notes.count("binds nowhere") == 20
    assert "no product for p20, p21, p22. " in gapped.notes


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("name,f,r\none,GATTACAGGCAZ,{r1}\ntwo,{f2},{r2}\n", "line 2: pattern 'GATTACAGGCAZ' has 'Z'"),
        ("one,GATTACAGGCAZ,{r1}\n", "line 1: pattern 'GATTACAGGCAZ' has 'Z'"),
        ("name,f,r\none,{f1},{r1}\ntwo,{f2},\n", "line 3: pattern 1 is empty"),
        ("name,f,r\none,{f1},\ntwo,{f2},\nthree,{f2},{r2}\nfour,{f1},\n", "line 2: pattern 1 is empty"),
        ("name,f,r\none,{f1},{r1}\ntwo,{f2},to do\n", "line 3: pattern 'to do'"),
        ("one,{f1},{r1},{f2}\n", 'Head one of them "forward"'),
        (">a_F\n{f1}\n>a_R\n{r1}\n>b_F\n{f2}\n", "line 5: the primer 'b_F' has no partner"),
        (">a_F\n{f1}\n>b_F\n{f2}\n", "line 1: the primer 'a_F' has no partner"),
        ("name,f,r\none,{f1},\ntwo,{f2},\n", "no column of reverse primers"),
        ("name,forward,reverse\n", "holds no primer"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_line(search, table, message):
    assert message in search(table, status=2)
