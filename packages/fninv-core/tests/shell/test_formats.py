"""Arrays, Parquet, workbooks and JSON give what the same table gives as text. Every format has limits."""

import datetime
import gzip
import io
import json
import sys
import zipfile
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from fninv.tables import exact_columns, read_bytes, read_table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DAYS = [datetime.date(2024, 1, day) for day in (1, 2, 3)]
FRAME = {"site": ["007", "b", "c"], "date": DAYS, "flow": [1.234, None, -0.5]}
MATRIX = np.random.default_rng(0).normal(size=(4, 3)).astype(np.float32)


def saved(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


def table(data, **options):
    return read_table("t", data=data.encode() if isinstance(data, str) else data, **options)


def matrix(rows):
    return np.column_stack([column.values for column in rows.columns])


def workbook(**sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def parquet(columns):
    pyarrow, writer = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    return saved(lambda file: writer.write_table(pyarrow.table(columns), file))


def frame():
    return pytest.importorskip("pandas").DataFrame(FRAME)


WRITERS = {
    "npz": lambda: saved(
        np.savez, site=FRAME["site"], date=np.array(DAYS, "M8[D]"), flow=np.array(FRAME["flow"], ">f8")
    ),
    "parquet": lambda: parquet(FRAME),
    "parquet decimals": lambda: parquet(FRAME | {"flow": [Decimal("1.234"), None, Decimal("-.5")]}),
    "parquet with an index": lambda: saved(frame().set_axis([5, 9, 7]).to_parquet),
    "xlsx": lambda: workbook(
        Flow=[["A title"], [], list(FRAME), *zip(*FRAME.values(), strict=True), ["Total", None, 1]]
    ),
    "json lines": lambda: frame().to_json(orient="records", lines=True, date_format="iso"),
    **{
        f"json {orient}": lambda orient=orient: frame().to_json(orient=orient, date_format="iso")
        for orient in ("records", "columns", "index", "split", "table")
    },
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_series_and_labels(name):
    read = table(WRITERS[name]())
    rows = read.series(y="flow")
    _, flow = exact_columns(rows.columns)
    assert [column.name for column in rows.columns] == ["date", "flow"]
    assert rows.columns[0].values.tolist() == DAYS[::2]
    assert [flow.value(0), flow.value(1)] == [Fraction("1.234"), Fraction("-.5")]
    assert [read.text("site")[position] for position in rows.positions] == ["007", "c"]


def test_random_numbers_read_back_equal_from_every_format():
    pandas, rng = pytest.importorskip("pandas"), np.random.default_rng(1)
    for _ in range(12):
        places, shape = int(rng.integers(5)), (rng.integers(2, 9), 2)
        whole = rng.integers(-(top := 10 ** rng.integers(1, 10)), top, shape)
        points = pandas.DataFrame(whole / 10**places, columns=["a", "b"])
        for data in (
            saved(np.save, points.to_numpy()),
            saved(np.savez, **points),
            saved(points.to_parquet),
            saved(lambda file, points=points: points.to_excel(file, engine="openpyxl")),
            "\n".join(map(json.dumps, points.to_dict("records"))),
            points.to_csv(),
        ):
            columns = exact_columns(table(data).points().columns)
            found = [[column.value(row) * 10**places for column in columns] for row in range(len(whole))]
            assert found == whole.tolist()


@pytest.mark.parametrize(
    "write",
    [
        lambda: saved(np.save, MATRIX),
        lambda: saved(np.save, np.asfortranarray(MATRIX.astype(">f4"))),
        lambda: saved(np.savez_compressed, MATRIX),
        lambda: saved(np.savez, id=np.arange(4), vector=MATRIX, word=list("abcd")),
        lambda: parquet({"id": range(4), "vector": list(MATRIX)}),
    ],
)
def test_vectors_keep_their_bits(write):
    found = matrix(table(write()).points())
    assert found.dtype == np.float32
    assert np.array_equal(found, MATRIX)


@pytest.mark.parametrize(
    "text",
    [
        "[[1, 2], [3, 18446744073709551617]]",
        "[1, 2]\n[3, 18446744073709551617]\n",
        '[["a", "b"], [1, 2], [3, 18446744073709551617]]',
        '{"x": [1, 3], "y": [2, 18446744073709551617], "unit": "m"}',
        '{"n": 2, "data": [{"at": {"a": 1, "b": 2}}, {"at": {"b": 18446744073709551617, "a": 3.0}}]}',
        '{"word": "a", "vector": [1, 2]}\n\n{"word": "b", "vector": [3e0, 18446744073709551617]}',
    ],
)
def test_shapes_of_json(text):
    assert matrix(table(text.encode("utf-16")).points()).tolist() == [[1, 2], [3, 2**64 + 1]]


def test_what_only_starts_like_json_is_text():
    assert matrix(table("[m],[s]\n1,2\n").points()).tolist() == matrix(table("[1] 1 2\n").points()).tolist()


def test_one_of_several_sheets_or_arrays_must_be_named():
    book, arrays = workbook(Old=[[1], [2]], New=[[3], [4]]), saved(np.savez, old=[[1], [2]], new=[[3], [4]])
    for data in book, arrays:
        assert [matrix(table(data, sheet=sheet).numbers()).tolist() for sheet in ("NEW", "new")] == [
            [[3], [4]]
        ] * 2
        for sheet in None, "newer":
            with pytest.raises(ValueError, match=r"(?i)old, new"):
                table(data, sheet=sheet)


def test_a_vector_is_chosen_by_its_name():
    read = table(saved(np.savez, vector=MATRIX, score=np.arange(4)))
    with pytest.raises(ValueError, match="--columns"):
        read.points()
    assert np.array_equal(matrix(read.points("vector")), MATRIX)


def test_numbers_in_a_sheet_keep_their_value_beside_text_with_commas():
    book = workbook(A=[["v"], [1.234], ["2,5"]])
    with pytest.raises(ValueError, match="--decimal"):
        table(book).numbers()
    assert table(book, decimal=",").numbers().columns[0].values.tolist() == [1234, 2500]


def test_markers_in_an_array():
    data = saved(np.save, np.array([[1, np.nan], [2, -999.99], [3, 4]], np.float32))
    with pytest.raises(ValueError, match=r"row 1, column 2.*--missing nan"):
        table(data).points()
    assert matrix(table(data, missing=["nan", "-999.99"]).points()).tolist() == [[3, 4]]
    assert matrix(table(saved(np.save, np.array([2**64 - 1], np.uint64))).numbers()) == 2**64 - 1


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (saved(np.save, np.array([{}])), "Python objects"),
        (saved(np.save, np.zeros((2, 2, 2))), "shape"),
        (saved(np.save, np.zeros(2, complex)), "complex"),
        (saved(np.save, np.zeros((0, 2))), "empty"),
        (saved(np.save, MATRIX)[:-5], "cut short"),
        (saved(np.savez, MATRIX)[:-5], "cut short"),
        (b'[{"x": 1}, {"x": ', "not valid JSON"),
        (b"[" * 100_000, "not valid JSON"),
        (b"[[1, 2], [3]]", "one length"),
        (b"[]", "empty"),
        (b"v\n1\n" + b"7" * 10**7, "line 3.*10,000 digits"),
        (b'[{"v": ' + b"7" * 10**7 + b"}]", "10,000 digits"),
        (b"v\n" + b"1," * 10**7, "line 2 is longer than 16MB"),
        (b"1," * 200_000, "100,000 columns"),
        (b"v\n1\n2\n3" + b"x" * 10**6, "not a number"),
        (b"a" * 10**6 + b",b,c\n1,2,3\n", "Its columns are"),
    ],
)
def test_a_refusal_names_its_cause_in_a_few_words(data, message):
    with pytest.raises(ValueError, match=message) as refusal:
        table(data).numbers()
    assert len(str(refusal.value)) < 300


def test_a_number_at_the_limit_is_exact():
    assert matrix(table("1\n" + "9" * 10_000).numbers()).tolist() == [[1], [10**10_000 - 1]]


def test_a_file_that_unpacks_without_end_is_refused(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"1\n" * 5 * 10**6) * 1000)
    with pytest.raises(ValueError, match="100 times its size"):
        read_bytes(tmp_path / "a.gz")
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("a.npy", b"")
        archive.infolist()[0].file_size = 10**10
    with pytest.raises(ValueError, match="100 times its size"):
        table(file.getvalue())


@pytest.mark.parametrize(("name", "module"), [("xlsx", "openpyxl"), ("parquet", "pyarrow.parquet")])
def test_a_missing_library_names_its_install_command(monkeypatch, name, module):
    data = WRITERS[name]()
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=f"pip install {module.partition('.')[0]}$"):
        table(data)
