"""A random table, written in any dialect, reads back equal or is refused. It never reads differently."""

import csv
import datetime
import gzip
import io
import random
from decimal import Decimal
from fractions import Fraction

import pytest

from fninv.tables import read_table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LABELS = [
    "Aach",
    "Bad Ems",
    "a, b",
    'the "Ash"',
    "K\u00f6ln",
    "x;y",
    "two\nlines",
    "#1",
    "Max",
    "5 nail",
    "it's",
]
DAYS = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%d %b %Y",
    "%b %d, %Y",
    "%Y%m%d",
    "%d-%b-%y",
    "%G-W%V-%u",
]
TIMES = ["%Y-%m-%dT%H:%M:%S%z", "%Y-%m-%d %H:%M %Z", "%m/%d/%Y %I:%M %p %z", "%a %b %d %Y %H:%M:%S GMT%z"]
PARTS = ["year,month,day|%Y|%m|%d", "year,doy|%Y|%j", "date,hour|%Y-%m-%d|%H", "date,time|%d.%m.%Y|%H:%M"]


def random_times(rng, size):
    """The names of the columns of x, their cells in each row, and the times in UTC."""
    kind = rng.choice([DAYS, TIMES, PARTS])
    names, *spellings = rng.choice(kind).split("|") if kind is PARTS else ("when", rng.choice(kind))
    start = datetime.datetime(1990, 1, 1, tzinfo=datetime.UTC) + datetime.timedelta(rng.randrange(12_000))
    step = datetime.timedelta(rng.choice([1, 7, 30]), hours=rng.randrange(24) * ("%H" in "".join(spellings)))
    moments = [start + step * row for row in range(size)]
    offsets = [rng.randrange(-22, 27) * 30 * (kind is TIMES) for _ in moments]
    local = [
        m.astimezone(datetime.timezone(datetime.timedelta(minutes=o)))
        for m, o in zip(moments, offsets, strict=True)
    ]
    cells = [[moment.strftime(spelling) for spelling in spellings] for moment in local]
    return names.split(","), cells, [moment.replace(tzinfo=None) for moment in moments]


def random_numbers(rng, size, separator):
    """The cells, and their values. Thousands points need decimals here: `1.234` alone is a decimal."""
    places, top = rng.choice([0, 1, 2, 3, 20]), rng.choice([10, 1000, 10**7])
    numbers = [
        Decimal(f"{rng.randrange(-top * 10**places, top * 10**places)}e-{places}") for _ in range(size)
    ]
    mark = rng.choice(".," if separator in ";\t|" else ".")
    gap = rng.choice(["", "", "'", "\u00a0", ".,".replace(mark, "") * (places > 0 or mark == ".")])
    unit, minus = rng.choice(["{}", "{}", "{}%", "${}", "{} \u20ac"]), rng.choice(["-{}", "({})", "\u2212{}"])
    cells = []
    for number in numbers:
        text = unit.format(f"{number.copy_abs():,f}".translate({ord(","): gap, ord("."): mark}))
        cells.append(minus.format(text) if number < 0 else text)
    return cells, list(map(Fraction, numbers))


def random_file(rng):
    """The bytes of a table with a series, and its points."""
    size, separator = rng.choice([2, 3, 8, 40]), rng.choice(",,;\t| ")
    names, rows, xs = random_times(rng, size)
    cells, ys = random_numbers(rng, size, separator)
    for row in rng.sample(range(size), size // 8):
        cells[row], ys[row] = rng.choice(["NA", "#N/A", "-", "NaN"]), None
    rows = [[*names, "flow"], *([*row, cell] for row, cell in zip(rows, cells, strict=True))]
    match rng.choice(["", "", "labels", "last labels", "pandas", "R"]):
        case "labels":
            rows = [[rng.choice(LABELS) if n else "site", *row] for n, row in enumerate(rows)]
        case "last labels":
            rows = [[*row, rng.choice(LABELS) if n else "site"] for n, row in enumerate(rows)]
        case "pandas" if separator != " ":
            rows = [[str(n - 1) if n else "", *row] for n, row in enumerate(rows)]
        case "R":
            rows = [rows[0], *([str(n), *row] for n, row in enumerate(rows[1:], 1))]
    padding = [""] * (len(rows[-1]) - 2)
    rows += rng.choice(
        [[], [], [["Total", *padding, "99"]], [["Sum", *padding, "9"], ["Mean", *padding, "3"]]]
    )
    text = io.StringIO()
    text.write(rng.choice(["", "", "River flow\n\n", "# made in 2024, by us\n", "Gauge 12, daily\n\n"]))
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(
        text, delimiter=separator, quoting=quoting, lineterminator=rng.choice(["\n", "\r\n"])
    ).writerows(rows)
    text.write(rng.choice(["", "", "\n", "Source: river office, 2024\n", "\nAll values are provisional\n"]))
    data = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
    return rng.choice([bytes, gzip.compress])(data), [
        (x, y) for x, y in zip(xs, ys, strict=True) if y is not None
    ]


def test_a_table_reads_back_equal_or_is_refused(tmp_path):
    path, refused = tmp_path / "t", 0
    for seed in range(400):
        data, points = random_file(random.Random(seed))
        path.write_bytes(data)
        try:
            x, y = read_table(path).series().columns
        except ValueError as error:
            assert "--" in str(error), seed  # noqa: PT017
            refused += 1
            continue
        ys = [Fraction(value, 10**y.scale) for value in y.values.tolist()]
        assert list(zip(x.values.astype("M8[us]").tolist(), ys, strict=True)) == points, seed
    assert refused < 80
