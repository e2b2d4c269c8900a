"""Later work only adds to a release. The files in `released/` record each one, and are never edited."""

import json
from pathlib import Path

import pytest
import surface

RELEASES = sorted((Path(__file__).parent / "released").glob("*.json"))
OPEN_ENDED = ("VAR_POSITIONAL", "VAR_KEYWORD")
MORE_VALUES = {None: (None, "?", "+", "*"), "?": ("?", "*"), "+": ("+", "*")}


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def release(request):
    return json.loads(request.param.read_text())


def broken_parameters(old, new):
    """How a call that fits `old` could fail, or mean something else, with `new`."""
    now = {name: (at, kind, default) for at, (name, kind, *default) in enumerate(new)}
    for at, (name, kind, *default) in enumerate(old):
        if name not in now:
            yield f"{name} is gone"
            continue
        new_at, new_kind, new_default = now.pop(name)
        if new_kind != kind and (new_kind != "POSITIONAL_OR_KEYWORD" or kind in OPEN_ENDED):
            yield f"{name} is {new_kind}, not {kind}"
        if new_at != at and "POSITIONAL" in kind:
            yield f"{name} has moved"
        if default and new_default != default:
            yield f"the default of {name} is not {default[0]}"
    for name, (_, kind, default) in now.items():
        if not default and kind not in OPEN_ENDED:
            yield f"{name} is new and has no default"


def broken_name(old, new):
    yield from broken_parameters(old.get("parameters", []), new.get("parameters", []))
    yield from (f"{key} has changed" for key in ("value", "unpacks") if old.get(key) != new.get(key))
    yield from (
        f"{name} is newly abstract" for name in {*new.get("abstract", [])} - {*old.get("abstract", [])}
    )
    for member, parameters in old.get("members", {}).items():
        if member not in new["members"] or (parameters is None) != (new["members"][member] is None):
            yield f".{member} is gone"
        elif parameters:
            yield from (
                f".{member}: {fault}" for fault in broken_parameters(parameters, new["members"][member])
            )


def broken_flags(old, new):
    for flag, was in old.items():
        now = new.get(flag)
        if now is None:
            yield f"{flag} is gone"
        elif (
            now["values"] not in MORE_VALUES.get(was["values"], [was["values"]])
            or (now["default"] != was["default"] and not was["required"])
            or now["required"] > was["required"]
            or (now["choices"] and not (was["choices"] and {*was["choices"]} <= {*now["choices"]}))
        ):
            yield f"{flag} was {was}, and is {now}"
    yield from (f"{flag} is new and required" for flag in new.keys() - old.keys() if new[flag]["required"])


def faults(old, new, broken):
    return [
        f"{name}: {fault}"
        for name in old
        for fault in (broken(old[name], new[name]) if name in new else ["gone"])
    ]


def test_every_released_name_takes_its_released_calls(release):
    assert faults(release["names"], surface.names(), broken_name) == []


def test_every_released_command_takes_its_released_flags(release):
    assert faults(release["commands"], surface.commands(), broken_flags) == []


def test_every_class_that_a_stored_index_can_name_is_listed(release):
    assert {*release["stored classes"]} <= {*surface.stored_classes()}


@pytest.mark.parametrize(
    ("later", "breaks"),
    [
        (lambda a, b=1, d=0, *, c=2, e=0: 0, False),
        (lambda a=0, b=1, c=2: 0, False),
        (lambda a, d=0, b=1, *, c=2: 0, True),
        (lambda a, b=0, *, c=2: 0, True),
        (lambda a, *, b=1, c=2: 0, True),
        (lambda a, b=1, *, c=2, d: 0, True),
        (lambda z, b=1, *, c=2: 0, True),
    ],
)
def test_the_guard_tells_an_addition_from_a_break(later, breaks):
    released = surface.parameters(lambda a, b=1, *, c=2: 0)
    assert any(broken_parameters(released, surface.parameters(later))) == breaks
