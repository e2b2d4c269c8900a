"""Saving and loading: the same answers, the right function, and objects of other packages."""

import json
import pickle
import subprocess
import sys
from importlib import metadata

import numpy as np
import pytest
from naive_core import Naive, check, check_lookups

import fninv
from fninv._store import arrays, classes
from fninv.encoding import Encoder, Product, save

SIZE = 3000


def f(x):
    return x * x * 2654435761 % 1000003


def point(x, modulus):
    return x * x % modulus, x * 31 % 97


def key(a, b):
    return a + 2 * b


def weight(a, b):
    return a - b


class Gaps(Encoder):
    unit = 1

    def __init__(self, numbers):
        self.numbers, self.numbering = numbers, Product(len(numbers), len(numbers))

    def values(self, rows):
        return (self.numbers[rows[0]] - self.numbers[rows[1]]).tolist()

    def state(self):
        return {"numbers": self.numbers}

    @classmethod
    def restore(cls, state):
        return cls(state["numbers"])


class GapSet(fninv.ImplicitSet):
    pass


class Bundle:
    def __init__(self, **contents):
        self.contents = contents

    def state(self):
        return self.contents

    @classmethod
    def restore(cls, state):
        return cls(**state)


@pytest.fixture
def installed(monkeypatch):
    """As if this module were a package that lists its classes."""
    names = ["Gaps", "GapSet", "Bundle"]
    monkeypatch.setitem(sys.modules, "own_package", type(sys)("own_package"))
    for name in names:
        monkeypatch.setattr(globals()[name], "__module__", "own_package")
        setattr(sys.modules["own_package"], name, globals()[name])
    entries = [metadata.EntryPoint(name.lower(), f"own_package:{name}", classes.GROUP) for name in names]
    monkeypatch.setattr(classes, "entry_points", lambda group: entries)
    return entries


@pytest.fixture(scope="module")
def s():
    return fninv.ImplicitSet(f, SIZE).indexed(8)


def gaps(cls=fninv.ImplicitSet):
    return cls.from_encoder(Gaps(np.arange(30) ** 3)).indexed(16)


@pytest.mark.parametrize("size", [0, 1, 65, SIZE])
@pytest.mark.parametrize("budget", [{"bits": 8}, {"bits": 8, "shards": 3}])
def test_a_loaded_index_answers_without_a_build(tmp_path, size, budget):
    built = fninv.ImplicitSet(f, size).indexed(**budget)
    built.save(tmp_path / "new" / "index")
    with fninv.trace() as t:
        loaded = fninv.load(tmp_path / "new" / "index", f)
    assert (t.evaluations, loaded.nbytes) == (0, built.nbytes)
    check(loaded.using("index"), Naive.of_function(f, size))


def test_chains_load(tmp_path):
    naive, rng = Naive.of_function(f, 20_000), np.random.default_rng(0)
    fninv.ImplicitSet(f, 20_000).indexed(2).save(tmp_path)
    assert fninv.load(tmp_path, f).using("index").select(1234) == naive.hits[1234]
    fninv.ImplicitSet(f, 20_000).indexed(1, ordered=False).save(tmp_path)
    lookups = fninv.load(tmp_path, f).using("index")
    check_lookups(lookups, naive, rng)
    with pytest.raises(ValueError, match="ordered=False"):
        lookups.select(1234)


def test_layers_load_with_args_key_and_weight(tmp_path):
    fninv.ImplicitSet(point, SIZE, (89,), key, weight).indexed(60, boxes=True).save(tmp_path)
    naive, box = Naive.of_function(lambda x: point(x, 89), SIZE, key, weight), [(9, 70), (20, None)]
    loaded = fninv.load(tmp_path, point, (89,), key, weight).using("index")
    check(loaded.within(box).distinct(), naive.within(box).distinct())
    for others in [(83,), key, weight], [(89,), None, weight], [(89,), key, None], [(89,), weight, key]:
        with pytest.raises(ValueError, match="not the function"):
            fninv.load(tmp_path, point, *others)


def test_widened_keys_load(tmp_path):
    def wide(x):
        return 2**100 if x == 50_021 else x % 1000

    fninv.ImplicitSet(wide, 60_000).indexed(8).save(tmp_path)
    assert fninv.load(tmp_path, wide).using("index").select(-1) == (2**100, 50_021)


def test_a_function_that_differs_at_one_element_is_refused(tmp_path):
    fninv.ImplicitSet(f, 100_000).indexed().save(tmp_path)
    with pytest.raises(ValueError, match="not the function"):
        fninv.load(tmp_path, lambda x: f(x) + (x == 50_021))
    assert fninv.load(tmp_path, lambda y: 2654435761 * y**2 % 1000003).invert(f(9)) == 9


def test_the_function_must_be_passed_and_only_where_there_is_one(tmp_path, s, installed):
    s.save(tmp_path)
    with pytest.raises(ValueError, match="Pass the same f"):
        fninv.load(tmp_path)
    gaps().save(tmp_path)
    with pytest.raises(ValueError, match="carries its own inputs"):
        fninv.load(tmp_path, f)


def test_large_files_are_mapped_and_hardly_larger_than_the_index(tmp_path, monkeypatch):
    monkeypatch.setattr(arrays, "_LEAST_MAPPED", 1000)
    built = fninv.ImplicitSet(f, 1 << 19).indexed(8)
    built.save(tmp_path)
    assert sum(file.stat().st_size for file in tmp_path.iterdir()) < 1.01 * built.nbytes
    loaded = fninv.load(tmp_path, f).using("index")
    lines = loaded._backing.index.shards[0].plain.inverter.fences.lines
    while not isinstance(lines, memoryview):
        lines = lines.base
    assert type(lines.obj).__name__ == "mmap"
    fninv.ImplicitSet(abs, 9).indexed().save(tmp_path)
    assert loaded.select(77_777) == pickle.loads(pickle.dumps(loaded)).select(77_777) == built.select(77_777)


def test_a_loaded_index_saves_onto_itself_unchanged(tmp_path, s):
    s.save(tmp_path)
    before = {file.name: file.read_bytes() for file in tmp_path.iterdir()}
    fninv.load(tmp_path, f).save(tmp_path)
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_the_files_are_plain_json_and_npy(tmp_path, s):
    s.save(tmp_path)
    assert json.loads((tmp_path / "manifest.json").read_text())["version"] == 2
    assert [np.load(file, allow_pickle=False).dtype for file in tmp_path.glob("*.npy")] == [np.uint8] * 2


def test_another_process_loads(tmp_path, s):
    s.save(tmp_path)
    script = (
        "import fninv, sys; print(fninv.load(sys.argv[1], lambda x: x*x*2654435761 % 1000003).select(99))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path], text=True) == f"{s.select(99)}\n"


@pytest.mark.parametrize(
    "view", [lambda s: s.between(5, None), lambda s: s.within([(0, 9)]), lambda s: s.distinct()]
)
def test_a_view_is_refused(tmp_path, s, view):
    with pytest.raises(ValueError, match="this is a view"):
        view(s).save(tmp_path / "index")
    with pytest.raises(ValueError, match="this is a view"):
        view(s).indexed(path=tmp_path / "index")
    assert not list(tmp_path.iterdir())


def test_a_set_without_an_index_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"call indexed\(\) first"):
        fninv.ImplicitSet(f, 9).save(tmp_path / "index")


def test_a_set_of_another_package_keeps_its_class_and_inputs(tmp_path, installed):
    gaps(GapSet).save(tmp_path)
    loaded = fninv.load(tmp_path)
    assert type(loaded) is GapSet
    pairs = np.ndindex(30, 30)
    check(loaded.using("index"), Naive.of_tuples(pairs, lambda rows: rows[0] ** 3 - rows[1] ** 3))


def test_an_encoder_whose_keys_have_changed_is_refused(tmp_path, installed, monkeypatch):
    gaps().save(tmp_path)
    monkeypatch.setattr(Gaps, "offset", 1)
    with pytest.raises(ValueError, match="other keys"):
        fninv.load(tmp_path)


def test_a_class_must_be_an_entry_point(tmp_path, installed):
    gaps().save(tmp_path)
    installed.clear()
    with pytest.raises(ValueError, match=r"Install .* own_package"):
        fninv.load(tmp_path)
    with pytest.raises(TypeError, match=r"entry point in fninv\.encoders"):
        gaps().save(tmp_path)


def test_a_state_holds_arrays_data_sets_and_objects(tmp_path, installed):
    grid = np.arange(12.0).reshape(3, 4)
    own = [grid, grid.T, grid[:0], np.array(7), np.array(["é", "ab"]), np.arange(3, dtype=">i4"), grid > 5]
    data = {"file": [1, None, "é\ud800", 2**70, 0.1], "array": {"set": True}}
    save(Bundle(arrays=own, again=grid, data=data, inner=(Bundle(n=np.int64(3)), gaps())), tmp_path)
    loaded = fninv.load(tmp_path).contents
    assert all(map(np.array_equal, loaded["arrays"], own))
    assert np.shares_memory(loaded["again"], loaded["arrays"][0])
    assert (loaded["data"], loaded["inner"][0].contents) == (data, {"n": 3})
    assert loaded["inner"][1].using("index").select(400) == gaps().select(400)


@pytest.mark.parametrize("item", [np.array([None]), {1: 2}, b"bytes", len, np.ma.array([1], mask=[True])])
def test_what_would_need_pickle_is_refused(tmp_path, installed, item):
    with pytest.raises(TypeError, match=r"cannot be saved|must be str"):
        save(Bundle(first=gaps(), item=item), tmp_path / "index")
    assert not list(tmp_path.iterdir())
