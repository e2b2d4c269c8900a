"""Tables as people save them give the values that were written, or a message that names the way out."""

import contextlib
import csv
import gzip
import io
import warnings
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fninv.tables import read_table

POINTS = [[Fraction("1234.5"), Fraction("-0.18")], [Fraction("2.25"), 7], [3, 1000]]
TSPLIB = "NAME: t\nDIMENSION: 2\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 5 6\n2 7.5e+00 8\nEOF\n"


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "t.csv"

    def read(text, **options):
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return read_table(path, **options)

    return read


@pytest.fixture(autouse=True)
def no_unexpected_notes():
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", ".*using column")
        yield


def exact(rows):
    """The numbers, row by row."""
    columns = [[Fraction(value, 10**c.scale) for value in c.values.tolist()] for c in rows.columns]
    return [list(row) for row in zip(*columns, strict=True)]


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n1234.5,-.18\n2.25,7\n3,1e3\n",
        "1234.5,-.18\r\n2.25,7\r3,1e3",
        "\ufeff X , Y \n\n 1234.5 , -.18\n   \n+2.25, 7.0\n,\n3.,1.0D+03\n\x1a",
        "x;y\n1234,5;-0,18\n2,25;7\n3;1000\n",
        "x;y\n1.234,5;\u22120,18\n2,25;7\n3;1.000\n",
        "x\ty\n1\u00a0234,5\t0,18-\n2,25\t7\n3\t1\u00a0000\n".encode("utf-16"),
        'x,y\n"1,234.5",(0.18)\n2.25,7\n3,"1,000"\n',
        '"x","y"\n"1234,5","-0,18"\n"2,25","7"\n"3","1000"\n',
        "x;y\n1,2345E+03;-1,800E-01\n2,25;7,000E+00\n3;1,000E+03\n",
        "[[1234.5, -1.800e-1], [2.25, 7.000e0], [3, 100e1]]",
        "x|y\n1234.5|-.18\n2.25|7\n3|1000\n",
        "# it's a \"comment\n# x y\n  1234.5 \t -.18\n2.25 7 # remark\n# more\n3 1000\n",
        "x y\n1234,5 -0,18\n2,25 7\n3 1000\n",
        "Survey of 2024; draft\n\nx,y\n1234.5,-.18\n2.25,7\n3,1000\n",
        "Survey,\n,\n1234.5,-.18\n2.25,7\n3,1000\n",
        "Exported,2024-01-01\n\nx,y\n1234.5,-.18\n2.25,7\n3,1000\n",
        "sep=;\nx;y;\n1234.5;-.18;\n2.25;7;\n3;1000;\n",
        "x,y\n1234.5,-.18,\n2.25,7,\n3,1000,\n",
        'Y (m),name,X (m)\n-.18,"a, ""b""\nc",1234.5\n7,5" nail,2.25\n1000,NA,3\n',
        "tags,x,y\na;b,1234.5,-.18\nc;d,2.25,7\ne;f,3,1000\n",
        ",a,b\n0,1234.5,-.18\n1,2.25,7\n2,3,1000\n",
        "id,v1,v2\n0,1234.5,-.18\n1,2.25,7\n2,3,1000\n",
        '"x" "y"\n"1" 1234.5 -.18\n"2" 2.25 7\n"9" 3 1000\n',
        "a b\n1 1234.5 -.18\n2 2.25 7\n3 3 1000\n",
        '"","a","b"\n"4",1234.5,-.18\n"2",2.25,7\n"9",3,1000\n',
        '"1",1234.5,-.18\n"2",2.25,7\n"3",3,1000\n',
        "# RDB\nagency\tx\ty\n5s\t14n\t14n\nUSGS\t1234.5\t-.18\nUSGS\t2.25\t7\nUSGS\t3\t1000\n",
        'x,y\n"$1,234.50",-.18%\n$ 2.25,7 %\n3,"1,000%"\n',
        "x;y\n1.234,50 \u20ac;(0,18 EUR)\n2,25\u00a0\u20ac;7 EUR\n\uff13 \u20ac;1 000 EUR\n",
        "```csv\nx,y\n1234.5,-.18\n2.25,7\n3,1000\n```\n",
        gzip.compress(b"x,y\n1234.5,-.18\n2.25,7\n3,1000\n"),
    ],
)
def test_ways_of_saving_give_the_same_points(table, text):
    assert exact(table(text).points()) == POINTS


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("x,y\n1234.5,-.18\n2.25,7\n3,1000\nTotal,1006.82\n", 'line 5: the "Total" row'),
        ("x,y\n[m],[m]\n1234.5,-.18\n2.25,7\n3,1000\n", "lines 1 to 2 are all read as the header"),
        ("x,y\n1234.5,-.18\n2.25,7\n3,1000\n\nSource: survey office, 2024\n(3 rows)\n", "line 6: the footer"),
        ("x y\n1234.5 -.18\n2.25 7\n3 1000\n------\nMade on 5 May\n", "line 5: the footer"),
        ("x,y\n1234.5,-.18\n2.25,7\n3,1000\nAll values are provisional,\n", "line 5: the footer"),
        (",0,1\n0,1234.5,-.18\n1,2.25,7\n2,3,1000\n", "line 1 is read as the header"),
        ("town,1966,1971\na,1234.5,-.18\nb,2.25,7\nc,3,1000\n", "line 1 is read as the header"),
        ("x,y\n1234.5,-.18\n#N/A,1\n2.25,7\n#DIV/0!,\n3,1000\n", "dropped 2 of 5 rows.* line 3"),
        ("x,y,2024\n1234.5,-.18,0\n2.25,7,0\n3,1000,0\n", "line 1 is read as the header"),
        ("lat,lon\n-.18,1234.5\n7,2.25\n1000,3\n", "on a plane"),
    ],
)
def test_what_is_left_out_or_assumed_is_said(table, text, note):
    with pytest.warns(UserWarning, match=note):
        assert exact(table(text).points()) == POINTS


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        ('x\n"1,234"\n"5,678"\n', "line 2.*--decimal", {"decimal": "."}, [[1234], [5678]]),
        ("x;y\n1.120;1\n963;2\n", "line 2.*--decimal", {"decimal": ","}, [[1120, 1], [963, 2]]),
        ("a,2024\n1,2\n3,4\n", "--header or --no-header", {"header": True}, [[1, 2], [3, 4]]),
        ("2\n1 2\n3 4\n", "line 1 has 1 field.*--skip", {"skip": 1}, [[1, 2], [3, 4]]),
        ("x,y\n1,2\n3,n.d.\n", 'line 3, column "y".*--missing n.d.', {"missing": "N.D."}, [[1, 2]]),
        ("x,y\n1,2\n3,NaN\n", "line 3.*--missing NaN", {"missing": "NaN"}, [[1, 2]]),
        ("Title\n1,5\n2,25\n", "--decimal , or --separator ,", {"decimal": ","}, [[1.5], [2.25]]),
        ("Title\n1,5\n2,25\n", "--decimal , or --separator ,", {"separator": ","}, [[1, 5], [2, 25]]),
        ("1:2\n3:4\n", "cannot tell|not a number", {"separator": ":"}, [[1, 2], [3, 4]]),
        ("#1,6\n2,3\n", "line 1.*--comments or --no-comments", {"comments": True}, [[2, 3]]),
        ("c,x,y\na,1,2\n#f00,3,4\n", "line 3.*--no-comments", {"comments": False}, [[1, 2], [3, 4]]),
        ("c,x,y\n#1,1,2\n#2,3,4\n", "--no-comments", {"comments": False}, [[1, 2], [3, 4]]),
        ("1966,1967\n6,7\n", "--header or --no-header", {"header": True}, [[6, 7]]),
        ("0,1\n0.0,0.0\n3.0,4.0\n", "--header or --no-header", {"header": True}, [[0, 0], [3, 4]]),
        ("name,400,450\na,1,2\n", "--header or --no-header", {"header": True}, [[1, 2]]),
        ("Land,1950,2000\na,1,2\n", "--header or --no-header", {"header": True}, [[1, 2]]),
        ("Land,1966,1967\na,1990,1999\nb,1,2\n", "--header", {"header": True}, [[1990, 1999], [1, 2]]),
        ("a,<LOD,1\nb,2,3\nc,4,5\n", "--missing", {"missing": "<LOD"}, [[2, 3], [4, 5]]),
        ("v\ntrace\n2\n3\n", "--missing trace", {"missing": "trace"}, [[2], [3]]),
        ("a b\n5 0 0\n2 3 4\n", "--columns", {"header": True}, [[0, 0], [3, 4]]),
        ("v\n<0.01\n2\n", "line 2.*detection limit.*--missing", {"missing": "<0.01"}, [[2]]),
        ("v\nND\n2\n3\n", "line 2.*--missing ND", {"missing": "ND"}, [[2], [3]]),
        ("x;y\n1.200;1\n1.300;2\n", "--decimal", {"decimal": ","}, [[1200, 1], [1300, 2]]),
        ("s,x,y\nTotal,4,6\na,1,2\nb,3,4\n", "line 2.*--totals", {"totals": "drop"}, [[1, 2], [3, 4]]),
        ("s,x,y\na,1,2\nb,3,4\nMax,3,4\n", "line 4.*--totals", {"totals": "keep"}, [[1, 2], [3, 4], [3, 4]]),
        ("s,x,y\na,1,2\nb,3,4\n,4,6\n", "line 4.*--totals", {"totals": "drop"}, [[1, 2], [3, 4]]),
        ("1,5\n2\n3,25\n", "line 2.*--decimal", {"decimal": ","}, [[1.5], [2], [3.25]]),
    ],
)
def test_the_flag_in_the_message_settles_it(table, text, message, options, expected):
    warnings.filterwarnings("ignore", ".*(dropped|left out|as a title)")
    with pytest.raises(ValueError, match=message):
        table(text).points()
    assert exact(table(text, **options).points()) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("# only\n\n", "is empty"),
        ("x,y\n", "no rows"),
        ("x,y\n1,2\n3\n4,5\n", "line 3 has 1 field,"),
        ("x,y\n1,2\n3,4,5\n6,7\n", "line 3 has 3 fields"),
        ("inf\n1\n2\n", 'line 1, column 1: "inf" is not a number'),
        ("12x\n1\n2\n", 'line 1, column 1: "12x" is not a number'),
        ("x,y\n1,1e999999999\n", "exponent"),
        ("x,y\n1,2\n1,10²\n", "not a number"),
        ("x;y\n1.5;1\n2,5;1\n", "line 3.*decimal mark"),
        ("x,y\n1,12%\n2,0.13\n", "line 3.*another unit"),
        ("x,y\n1,$12\n2,\u20ac13\n", "line 3.*another unit"),
        ("a,1,2,3\nb,3,4\nc,5,6\nd,7,8\n", "line 1 has 4 fields"),
        ("s,x,y\na,1,2\nb,3,4\nc,broken,lost\n", "line 4"),
        ("x,y\n1,NA\n", "every row lacks"),
        ("a,b,c\n1,2,3\n", "--columns.*a, b, c"),
        ("1 5 6\n2 7 8\n3 9 9\n", "--columns"),
        ("n,x,y\na,1,2\n\nn,x,y\nb,3,4\nc,5,6\n", 'line 4, column "x"'),
        ('{"type": "FeatureCollection"}', "JSON"),
        (TSPLIB.replace("DIMENSION: 2", "DIMENSION: 3"), "lists 2 nodes"),
        (TSPLIB.replace(" 8\n", "\n"), "line 6"),
        ("EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_SECTION\n1 2\n3 4\n", "no NODE_COORD_SECTION"),
    ],
)
def test_faults_are_named(table, text, message):
    with pytest.raises(ValueError, match=message):
        table(text).points()


@pytest.mark.parametrize(
    "text", ["1.5\n2\n", "mass\n1.5\n2\n", "mass,\n1.5,\n2,\n", 'm\n"1,5"\n2\n', "Net mass\n1.5\n2"]
)
def test_one_column(table, text):
    assert exact(table(text).numbers()) == [[1.5], [2]]


def test_a_flag_that_cannot_apply_is_not_ignored_in_silence(table):
    with pytest.warns(UserWarning, match="--header and --totals do not apply") as notes:
        table("[[2020, 2021], [1, 2]]", header=True)
    assert notes[0].filename == __file__


def test_one_column_of_decimal_commas(table):
    assert exact(table("mass\n1,5\n2,0625\n").numbers()) == [[1.5], [2.0625]]
    assert exact(table("mass\n1,5\n2\n3,5\n").numbers()) == [[1.5], [2], [3.5]]


@settings(max_examples=150)
@given(
    st.lists(
        st.from_regex(
            r"[-+]?([0-9]{1,22}(\.[0-9]{0,22})?|\.[0-9]{1,40})([eE][-+]?[0-9]{1,2})?", fullmatch=True
        )
        | st.integers(-3, 3).map(lambda n: str(2**63 + n))
        | st.integers(-3, 3).map(lambda n: str(-(2**63) + n)),
        min_size=1,
        max_size=5,
    ),
    st.sampled_from(".,"),
)
def test_numbers_are_exact_and_no_wider_than_they_need(table, texts, mark):
    warnings.filterwarnings("ignore", ".*marker")
    rows = table("\n".join(texts).replace(".", mark), decimal=mark, separator=";", header=False).numbers()
    assert exact(rows) == [[Fraction(Decimal(text))] for text in texts]
    values, scale = rows.columns[0].values, rows.columns[0].scale
    assert (values.dtype == np.int64) == all(-(2**63) <= value < 2**63 for value in values.tolist())
    assert scale == 0 or any(value % 10 for value in values.tolist())


@given(st.lists(st.text('ab ,;"\t\n#', max_size=6), min_size=1, max_size=6), st.sampled_from(",;\t"))
def test_text_survives_a_csv_writer(table, names, separator):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([["x", "name"], *enumerate(names)])
    read = table(text.getvalue(), separator=separator)
    assert read.text("name") == [name.strip() for name in names]
    assert read.numbers().lines.tolist() == [
        2 + n + "".join(names[:n]).count("\n") for n in range(len(names))
    ]


@settings(max_examples=200)
@given(
    st.lists(
        st.sampled_from([*'1,;. \t\n\n\n"#x-', "2.5", "NA", "2024-01-02", "3/4/2020", "May 99", "12:30"])
    )
)
def test_any_text_is_read_or_refused_in_words(table, pieces):
    for method in "numbers", "points", "series":
        with warnings.catch_warnings(action="ignore"):
            try:
                rows = getattr(table("".join(pieces)), method)()
            except ValueError as error:
                assert "t.csv" in str(error)  # noqa: PT017
            else:
                assert {len(column.values) for column in rows.columns} == {len(rows.lines)}


@pytest.mark.parametrize(
    "text", ["1,23", "1,2345", "0,123", "1234,567", ",123", "1,,234", "1.234,567", "1,23.4"]
)
def test_a_comma_between_thousands_stands_before_three_digits(table, text):
    assert exact(table("x\n-12,345,000.5\n1,000", separator=";", decimal=".").numbers()) == [
        [-12345000.5],
        [1000],
    ]
    with pytest.raises(ValueError, match=r"line 3.*not a number"):
        table(f"x\n1\n{text}", separator=";", decimal=".").numbers()


def test_one_doubtful_comma_is_found_in_a_long_column(table):
    with pytest.raises(ValueError, match=r"line 5002.*--decimal"):
        table("x;y\n" + "1;2\n" * 5000 + "1;1,234\n" + "1;2\n" * 5000).points()
    with pytest.raises(ValueError, match=r"line 5003.*--decimal"):
        table("x;y\n" + "1;2\n" * 5001 + "1;1,234\n" + "1;2\n" * 5000).points()


def test_dropped_rows_keep_their_places(table):
    with pytest.warns(UserWarning, match="dropped 3 of 5"):
        rows = table("v\n0\nNaN\n# later\n***\n-999.990\n4\n", missing=["-999.99"]).series()
    assert exact(rows) == [[0, 0], [4, 4]]
    assert (rows.positions.tolist(), rows.lines.tolist(), rows.dropped.tolist()) == (
        [0, 4],
        [2, 7],
        [3, 5, 6],
    )
    assert rows.columns[1].scale == 0


@pytest.mark.parametrize(
    ("text", "places"),
    [("v\n0\n1\n\n3\n4\n\n", [0, 1, 3, 4]), ('v\n0\n""\n \n3\n', [0, 3]), ("v\n\n0\n\n1\n\n2\n", [0, 1, 2])],
)
def test_an_empty_line_keeps_its_place_in_a_series(table, text, places):
    warnings.filterwarnings("ignore", ".*empty lines")
    assert exact(table(text).series()) == [[place, place] for place in places]


@pytest.mark.parametrize(
    ("tail", "kept"),
    [
        ("Total,6\nMean,2", []),
        ("Count,3\nMin,1\nMax,3\nStd. dev.,1\n\nNotes: none", []),
        ("Grand total (kg):,6", []),
        ("Sum,6\nStDev,1\nLast updated,2024", []),
        ("Total P,7\nd,4\nTotal N,4", [7, 4, 4]),
        ("Max,50\nTotal,56", [50]),
        ("Mean Girls,97", [97]),
        ("d,6", [6]),
    ],
)
def test_summaries_are_left_out_and_names_are_not(table, tail, kept):
    warnings.filterwarnings("ignore", ".*left out")
    assert table(f"item,v\na,1\nb,2\nc,3\n{tail}\n").numbers().columns[0].values.tolist() == [1, 2, 3, *kept]


@pytest.mark.parametrize(
    "tail", ["World,600", ",600", "Sum,600\nAverage,200\nSpread,9", "North Total,600\nGrand Total,600"]
)
def test_a_row_that_sums_up_under_another_name_needs_a_word(table, tail):
    warnings.filterwarnings("ignore", ".*left out")
    text = f"item,v\na,100\nb,200\nc,300\n{tail}\n"
    with pytest.raises(ValueError, match=r"line 5.*--totals"):
        table(text)
    assert table(text, totals="drop").numbers().lines.tolist() == [2, 3, 4]


@pytest.mark.parametrize(
    "text",
    [
        "a,1,2\nb,3,4\n",
        "Smith,1950,1955\nJones,1900,1980\n",
        "0,1\n2,3.5\n",
        "1500,2000\n10,20\n",
        "1990,1991\n1995,1996\n",
    ],
)
def test_a_first_row_like_the_others_is_data(table, text):
    assert table(text).points().lines.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("values", "suspect"),
    [("330 -999.99 420", "-999.99"), ("1 9999 5", "9999"), ("5 -999 900000", "-999"), ("1 50 99", None)],
)
def test_undeclared_markers_count_but_get_a_warning(table, values, suspect):
    with pytest.warns(match=f"line 2.*--missing {suspect}$") if suspect else contextlib.nullcontext():
        assert len(table(values.replace(" ", "\n")).numbers().lines) == 3


def test_columns_by_name_or_number(table):
    read = table("a,A,Net_Mass,1,b,b\n1,2,3,4,5,6\n", header=True)
    assert [exact(read.numbers(c))[0][0] for c in ("a", "A", "net mass", "1", 1, "6")] == [1, 2, 3, 4, 1, 6]
    assert exact(read.points("NET_MASS, 5")) == [[3, 5]]
    for column, message in ("b", "5 and 6"), ("c", "Its columns are"), (0, "no column"), (None, "--column"):
        with pytest.raises(ValueError, match=message):
            read.numbers(column)
    with pytest.raises(ValueError, match="1 of the 2"):
        read.points("a", dimensions=2)


def test_tsplib(table):
    rows = table(gzip.compress(TSPLIB.encode())).points()
    assert (exact(rows), rows.lines.tolist()) == ([[5, 6], [7.5, 8]], [5, 6])
    assert exact(table(TSPLIB.replace("EOF", "DEMAND_SECTION\n1 0\n2 4")).points()) == exact(rows)
    with pytest.warns(UserWarning, match="GEO"):
        table(TSPLIB.replace("EUC_2D", "GEO"))


@pytest.mark.parametrize(
    ("file", "method", "arguments", "count", "last"),
    [
        ("points/pr1002.tsp", "points", (), 1002, "14550 11650"),
        ("points/brd14051.tsp.gz", "points", (), 14051, "8555 4116"),
        ("points/usa13509.tsp.gz", "points", (), 13509, "490000 1222636.111"),
        ("points/pla85900.tsp.gz", "points", (), 85900, "1339150 682900"),
        ("points/us_airports.csv", "points", (), 3376, "-81.89210528 39.94445833"),
        ("points/protein_1fx2_atoms.csv", "points", (), 1894, "38.359 21.515 11.114"),
        ("integers/city_populations.txt", "numbers", (), 34006, "15556"),
        ("series/nile.csv", "series", (), 100, "1970 740"),
        ("series/gistemp_global.csv", "series", (None, "j-d"), 143, "2022 .89"),
        ("series/co2_weekly_mlo.csv", "series", (None, "average"), 2489, "2022-05-29 421.63"),
        ("series/co2_daily_mlo.csv", "series", ("1,2,3", 5), 15835, "2026-02-05 427.67"),
        ("series/hadcet_daily_mean.txt.gz", "series", (), 92952, "2026-06-29 16"),
    ],
)
def test_real_files(data, file, method, arguments, count, last):
    warnings.filterwarnings("ignore", ".*(dropped|plane)")
    rows = getattr(read_table(data / file, missing="-999.99"), method)(*arguments)
    assert len(rows.lines) == count
    for (_, values, scale), text in zip(rows.columns, last.split(), strict=True):
        assert values[-1] == (np.datetime64(text) if values.dtype.kind == "M" else Fraction(text) * 10**scale)
