"""The six commands, with their files and their plots."""

import csv
import gzip
import json
from pathlib import Path

import pytest

from fninv.commands import main

FEATURES = [
    {"type": "Feature", "properties": {"name": name}, "geometry": {"type": "Point", "coordinates": at}}
    for name, at in {"a": [0, 0], "b": [0.3, 0.4], "c": [3, 0]}.items()
]
FILES = {
    "points.csv": "name,x,y\na,0,0\nlost,NA,1\nb,0.3,0.4\nc,3,0\n",
    "points.geojson": json.dumps({"type": "FeatureCollection", "features": FEATURES}),
    "first.csv": "x,y\n1,1\n1,5\n0,7\n",
    "second.csv": "x,y\n2,0\n3,11\n0,9\n",
    "queries.csv": "x,y\n5,5\n3,-1\n",
    "days.csv": "date,level\n2023-12-31,50\n2024-01-01,0\n2024-01-02,1\n2024-01-11,10\n2024-02-01,99\n",
    "sen.csv": "t,v\n1,9\n2,15\n3,19\n4,20\n10,45\n12,55\n18,78\n",
    "flat.csv": "x,y\n1,1\n1,2\n",
    "corner.wkt": "POLYGON ((0 0, 0.7 0, 0 0.7, 0 0))",
    "bow.wkt": "POLYGON ((0 0, 2 2, 2 0, 0 2, 0 0))",
    "broken.geojson": '{"type": "Point", "coordinates": [0, ',
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)
    Path("points.tsp.gz").write_bytes(gzip.compress(b"NODE_COORD_SECTION\n1 0 0\n2 .3 .4\n3 3e0 0\nEOF\n"))


@pytest.fixture
def ask(capsys):
    def ask(line):
        assert main([*line.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return ask


@pytest.mark.parametrize("name", ["points.csv", "points.geojson", "points.tsp.gz"])
def test_each_kind_of_file(ask, name):
    found = ask(f"distances {name} --select 0 --count --region corner.wkt")
    assert (found["count"], found["select"][0]["value"]["exact"]) == (1, "1/2")
    assert found["select"][0]["points"] == [[0, 0], [0.3, 0.4]]
    assert ask(f"areas {name}")["median"]["exact"] == "3/5"
    assert ask(f"slopes {name} --median")["median"]["exact"] == "0"
    assert ask(f"hyperplanes {name} --select -1")["select"][0]["coefficients"] == [4, 27, 12]


def test_hits_name_their_rows_lines_and_labels(ask):
    (hit,) = ask("distances points.csv --label name --invert 0.5")["invert"]
    assert (hit["rows"], hit["lines"], hit["labels"]) == ([0, 2], [2, 4], ["a", "b"])
    (hit,) = ask("distances points.geojson points.csv --label name --no-zeros --select 0")["select"]
    assert (hit["rows"], hit["labels"]) == ([0, 2], ["a", "b"])


def test_a_saved_index(ask):
    ask("collinear first.csv second.csv --bits 999 --save lines")
    assert ask("query lines --select 0")["select"][0]["value"]["exact"] == "-4"


def test_collinear(ask):
    found = ask("collinear first.csv second.csv --through 0,2 --above 0,2 --below 0,-4 --report")
    assert [hit["rows"] for hit in found["report"]] == [[0, 0], [1, 1], [2, 2]]
    assert (found["through"][0]["value"], found["above"][0]["rows"], found["below"][0]["value"]) == (
        3,
        [2, 0],
        None,
    )
    (match,) = ask("collinear first.csv second.csv --line 1,0,3 --queries queries.csv")["matches"]
    assert (match["point"], match["rows"]) == ([3, -1], [0, 0])


def test_trend(ask):
    found = ask("trend sen.csv --confidence 0.93 --method joint")
    assert [found[name]["exact"] for name in ("slope", "low", "high", "intercept")] == [
        "4",
        "26/7",
        "35/8",
        "6",
    ]
    assert ask("trend sen.csv --window 10: --per 8")["slope"]["exact"] == "33"
    for window in ("2024-01:2024-01", "2024:2024-01-11", "2023-12-31T00:01:2024-01-31T12:00"):
        found = ask(f"trend days.csv --x date --y level --window {window} --per year")
        assert (found["points"], found["slope"]["float"], found["per"]) == (3, 365.25, "year")
    assert ask("slopes days.csv --x date --y level --invert 1")["invert"][0]["rows"] == [1, 2]


@pytest.mark.parametrize(
    "line",
    [
        "trend days.csv --window 2024:",
        "distances points.csv --median --rank 1",
        "distances flat.csv",
        "distances flat.csv --between 5:",
    ],
)
def test_plots(ask, line):
    ask(f"{line} --plot picture.png")
    assert Path("picture.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("slopes flat.csv", "there is no slope"),
        ("trend flat.csv", "there is no slope"),
        ("areas flat.csv", "too few points"),
        ("areas points.csv --region bow.wkt", "Self-intersection"),
        ("areas points.csv --region flat.csv", "neither GeoJSON nor WKT"),
        ("areas broken.geojson", "not valid JSON"),
        ("areas points.geojson --label id", 'no property "id"'),
        ("distances points.csv --plot picture.gif", "must end in"),
        ("distances points.csv --plot nowhere/picture.png", "no folder"),
        ("collinear first.csv second.csv --through 1", "not of the form X,Y"),
        ("collinear first.csv second.csv --line 0,0,1", "is no line"),
        ("trend sen.csv --per year", "neither dates nor years"),
        ("trend sen.csv --window 2020-01-01:", "holds numbers"),
        ("trend days.csv --window 5:9", "holds dates"),
        ("trend days.csv --window 2030:", "x runs from 2023-12-31 to 2024-02-01"),
        ("trend days.csv --confidence 95", "such as 0.95"),
    ],
)
def test_mistakes(capsys, line, message):
    assert main(line.split()) == 2
    assert message in capsys.readouterr().err


def test_known_answers_on_real_files(ask, data):
    found = ask(
        f"distances {data}/points/pr1002.tsp --metric sqeuclidean --count --median --select 0 --select -1"
    )
    assert (found["count"], found["median"]["exact"]) == (501_501, "39172500")
    assert [hit["value"]["exact"] for hit in found["select"]] == ["10000", "331250000"]
    assert ask(f"distances {data}/points/pr1002.tsp --distinct --count")["count"] == 54_355
    assert ask(f"trend {data}/series/nile.csv")["slope"]["exact"] == "-13/5"
    assert ask(f"trend {data}/series/gistemp_global.csv --y J-D")["slope"]["exact"] == "23/2950"


@pytest.mark.parametrize(
    ("text", "per", "slope"),
    [
        ("time,v / 1600000000,0 / 1600172800,6", "day", "3"),
        ("time,v / 1600000000000,0 / 1600007200000,6", "hour", "3"),
        ("t,v / 1990.25,0 / 1992.25,1", "decade", "5"),
        ("age (days),v / 0,0 / 14,6", "week", "3"),
    ],
)
def test_numbers_that_count_time_have_a_unit(ask, text, per, slope):
    Path("t.csv").write_text(text.replace(" / ", "\n"))
    assert ask(f"trend t.csv --x 1 --y v --per {per}")["slope"]["exact"] == slope


def test_a_feature_with_no_geometry_keeps_its_place(capsys):
    features = [FEATURES[0], {"type": "Feature", "geometry": None}, FEATURES[2]]
    Path("gap.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert main(["distances", "gap.geojson", "--select", "0", "--json"]) == 0
    out, notes = capsys.readouterr()
    (found,) = json.loads(out)["select"]
    assert (found["value"]["exact"], found["rows"]) == ("3", [0, 2])
    assert "dropped 1 of 3 features" in notes


@pytest.mark.parametrize("label", ["=A1", "+x", "-2+3", "@sum", "007", "1/3", "1E5", "MAR1", "true"])
def test_text_stays_text_for_a_spreadsheet(capsys, label):
    Path("named.csv").write_text(f'name,x,y\n"Aach, Bad",0,0\n{label},4,-1\n')
    line = "slopes named.csv --label name --count --report --output csv"
    assert main(line.split()) == 0
    count, pair = csv.DictReader(capsys.readouterr().out.splitlines())
    assert (count["result"], count["value"]) == ("count", "1")
    assert (pair["value"], pair["exact"]) == ("-0.25", "'-1/4")
    assert (pair["labels_1"], pair["labels_2"]) == ("Aach, Bad", f"'{label}")
