"""Damaged folders, foreign folders, and saves that are cut short."""

import contextlib
import copy
import errno
import hashlib
import itertools
import json
import os
import shutil

import numpy as np
import pytest

import fninv
from fninv._store import folder, manifest, reading

SIZE = 3000
ROUNDS = 40


def old(x):
    return x * x * 2654435761 % 1000003


def new(x):
    return x * 7919 % 10007


def point(x):
    return x * x % 89, x * 31 % 97, old(x)


def crowded(x):
    return x % 5 if x % 7 == 0 or x < 500 else old(x)


@pytest.fixture(scope="module")
def sets():
    return {f: fninv.ImplicitSet(f, SIZE).indexed(8, shards=2) for f in (old, new)}


@pytest.fixture
def index(tmp_path, sets):
    sets[old].save(tmp_path / "index")
    return tmp_path / "index"


def contents(path):
    return {file.name: file.read_bytes() for file in path.iterdir()}


def holder(path, sets):
    """Which of the two indexes the folder holds."""
    for f, s in sets.items():
        with contextlib.suppress(ValueError):
            assert fninv.load(path, f).using("index").select(1234) == s.select(1234)
            return f
    return None


@pytest.mark.parametrize("pattern", ["manifest.json", "inputs-*", "shard-*"])
@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda data: data[: len(data) // 2], "is truncated"),
        (lambda data: b"", "is truncated"),
        (lambda data: data + b"x", "is altered"),
        (lambda data: data[:-9] + bytes([data[-9] ^ 1]) + data[-8:], "is altered"),
        (lambda data: b"\xff" + data[1:], "is altered"),
        (None, "is missing"),
    ],
)
def test_each_damage_has_its_own_error_and_a_save_repairs_it(index, sets, pattern, damage, words):
    file = next(index.glob(pattern))
    file.write_bytes(damage(file.read_bytes())) if damage else file.unlink()
    with pytest.raises(ValueError if damage else FileNotFoundError, match=f"{file.name} {words}"):
        fninv.load(index, old)
    sets[old].save(index)
    assert holder(index, sets) is old


def test_no_flipped_bit_of_the_manifest_passes(index):
    data, rng = (index / "manifest.json").read_bytes(), np.random.default_rng(0)
    for at in [*range(60), *rng.integers(len(data), size=200)]:
        (index / "manifest.json").write_bytes(data[:at] + bytes([data[at] ^ 1 << at % 7]) + data[at + 1 :])
        with pytest.raises(ValueError, match=r"damaged|newer"):
            fninv.load(index, old)


def test_sizes_are_checked_even_without_checksums(index):
    assert fninv.load(index, old, verify=False).invert(old(9)) == 9
    os.truncate(next(index.glob("shard-*")), 500)
    with pytest.raises(ValueError, match="truncated"):
        fninv.load(index, old, verify=False)


def test_a_newer_format_says_so(index):
    (index / "manifest.json").write_text('{"format": "fninv index", "version": 3, "new": []}')
    with pytest.raises(ValueError, match=r"version 3.*Upgrade"):
        fninv.load(index, old)


def test_what_is_no_index_says_so(tmp_path):
    with pytest.raises(FileNotFoundError, match="no such folder"):
        fninv.load(tmp_path / "absent")
    with pytest.raises(FileNotFoundError, match="not an index"):
        fninv.load(tmp_path)
    (tmp_path / "manifest.json").write_text('{"name": "a web page"}')
    with pytest.raises(ValueError, match="not an index"):
        fninv.load(tmp_path)
    with pytest.raises(NotADirectoryError, match="is a file"):
        fninv.load(tmp_path / "manifest.json")


@pytest.mark.parametrize("name", ["thesis.tex", "manifest.json", "unfinished.json", "data.npy", ".git"])
def test_another_folder_is_never_overwritten(tmp_path, sets, name):
    (tmp_path / name).write_text('{"about": "my fninv index"}')
    for path in tmp_path, tmp_path / name:
        with pytest.raises(FileExistsError):
            sets[old].save(path)
        with pytest.raises(FileExistsError):
            sets[old].indexed(path=path)
    assert contents(tmp_path) == {name: b'{"about": "my fninv index"}'}


def test_a_save_removes_the_old_index_and_nothing_else(index, sets):
    (index / "notes.npy").write_text("mine")
    sets[new].save(index)
    sets[new].save(index.parent / "fresh")
    assert contents(index) == contents(index.parent / "fresh") | {"notes.npy": b"mine"}


@contextlib.contextmanager
def before_each_step(monkeypatch, action):
    """Calls `action` before each call that makes a change to a folder last."""

    def hooked(call):
        return lambda *args, **options: (action(), call(*args, **options))[1]

    with monkeypatch.context() as patch:
        for name in ("fsync", "replace", "unlink"):
            patch.setattr(os, name, hooked(getattr(os, name)))
        yield


def test_a_save_killed_at_any_step_leaves_the_old_index_or_the_new(index, sets, monkeypatch):
    moments = []
    with before_each_step(monkeypatch, lambda: moments.append(contents(index))):
        sets[new].save(index)
    holders = []
    for number, files in enumerate(moments):
        (left := index.parent / str(number)).mkdir()
        for name, data in files.items():
            (left / name).write_bytes(data)
        holders.append(holder(left, sets))
        sets[new].save(left)
        assert contents(left) == contents(index)
    assert [f for f, _ in itertools.groupby(holders)] == [old, new]


def test_a_first_save_killed_at_any_step_can_be_repeated(tmp_path, sets, monkeypatch):
    copies, index = [], tmp_path / "index"
    with before_each_step(
        monkeypatch, lambda: copies.append(shutil.copytree(index, tmp_path / str(len(copies))))
    ):
        sets[new].save(index)
    for left in copies:
        sets[new].save(left)
        assert contents(left) == contents(index)


@pytest.mark.parametrize("room", [0, 200, 2000])
def test_a_full_disk_leaves_the_old_index(index, sets, room):
    resource = pytest.importorskip("resource")
    before, limits = contents(index), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        with pytest.raises(OSError, match="Make room") as error:
            sets[new].save(index)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (error.value.errno, contents(index)) == (errno.EFBIG, before)


@pytest.mark.skipif(os.name == "nt", reason="folders are not locked on Windows")
def test_two_saves_do_not_mix(index, sets):
    with folder.writing(index), pytest.raises(BlockingIOError, match="another save"):
        sets[new].save(index)
    assert holder(index, sets) is old


def test_a_load_during_a_save_gets_the_new_index(index, sets, monkeypatch):
    def overtaken(*args):
        monkeypatch.undo()
        sets[new].save(index)
        return reading.opened(*args)

    monkeypatch.setattr(reading, "opened", overtaken)
    assert fninv.load(index, new).select(5) == sets[new].select(5)


def places(node, path=()):
    yield path, node
    for step, item in (
        node.items() if isinstance(node, dict) else enumerate(node) if type(node) is list else ()
    ):
        yield from places(item, (*path, step))


def changed(content, path, item):
    content = parent = copy.deepcopy(content)
    for step in path[:-1]:
        parent = parent[step]
    parent[path[-1]] = item
    return content


def load_and_ask(index, content, f):
    """With checksums that fit. Any error but one that speaks to the user is a fault, and so is a crash."""
    (index / "manifest.json").write_bytes(manifest.sealed(content))
    try:
        s = fninv.load(index, f).using("index")
    except (ValueError, FileNotFoundError):
        return "refused"
    view = s.within([(9, 70), (20, 80), None]) if f is point else s
    for ask in (lambda: s.invert_many(np.arange(70)), lambda: list(view.between(3, 3).report()), view.median):
        with contextlib.suppress(ValueError, RuntimeError, IndexError):
            ask()
    return "loaded"


@pytest.mark.parametrize(
    ("f", "size", "budget"),
    [
        (old, 200_000, {"bits": 4}),
        (old, 8000, {"bits": 2}),
        (old, 20_000, {"bits": 2}),
        (crowded, 20_000, {"bits": 2, "ordered": False}),
        (point, SIZE, {"bits": 16, "boxes": True}),
    ],
    ids=["cycles", "chains", "chains with bins", "lookup", "layers"],
)
def test_altered_tables_under_fitting_checksums_crash_nothing(tmp_path, f, size, budget):
    fninv.ImplicitSet(f, size).indexed(**budget, path=tmp_path)
    content, rng, outcomes = manifest.content_of(tmp_path), np.random.default_rng(0), []
    nodes = list(places(content))[1:]
    for number in rng.integers(len(nodes), size=ROUNDS):
        path, node = nodes[number]
        others = (
            [node + 1, node - 1, 2 * node, 0, -node, 2**40] if type(node) is int else [None, 7, [], {}, "x"]
        )
        outcomes.append(load_and_ask(tmp_path, changed(content, path, others[rng.integers(len(others))]), f))
    where, file = next((path, node) for path, node in nodes if path[-1] == "file" and "shards" in path)
    data = (tmp_path / file["name"]).read_bytes()
    spans = [
        (node[0], np.prod(node[2]) * int(node[1][2:]))
        for path, node in places(file)
        if path[-1:] == ("array",)
    ]
    for start, length in [span for span in spans if span[1]] * (ROUNDS // 40):
        altered = np.frombuffer(data, np.uint8).copy()
        at = 128 + start + rng.integers(length, size=rng.choice([1, 1 + length // 8]))
        altered[at] = rng.integers(256, size=len(at))
        (tmp_path / file["name"]).write_bytes(altered)
        resealed = changed(content, (*where, "sha256"), hashlib.sha256(altered).hexdigest())
        outcomes.append(load_and_ask(tmp_path, resealed, f))
    assert set(outcomes) == {"refused", "loaded"}


@pytest.mark.parametrize("name", ["../shard-0000000000000000.npy", "/shard-0000000000000000.npy"])
def test_a_manifest_names_no_file_outside_its_folder(index, name):
    content = json.loads((index / "manifest.json").read_text())["content"]
    (index / "manifest.json").write_bytes(manifest.sealed(changed(content, ("file", "name"), name)))
    with pytest.raises(ValueError, match="name of a file is not valid"):
        fninv.load(index, old)
