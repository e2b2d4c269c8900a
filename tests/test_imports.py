"""Siblings use only the core's public names. `lint-imports` checks the directions of the other imports."""

import ast
import importlib
from pathlib import Path

import pytest

PUBLIC = ("fninv", "fninv.commands", "fninv.encoding", "fninv.tables")
PACKAGES = Path(__file__).parents[1] / "packages"


def core_names(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "fninv":
            yield from ((node.module, alias.name) for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from ((alias.name, None) for alias in node.names if alias.name.split(".")[0] == "fninv")
        elif (
            isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id == "fninv"
        ):
            yield "fninv", node.attr


@pytest.mark.parametrize("sibling", ["geometry", "kpol", "strings"])
def test_a_sibling_uses_only_public_names(sibling):
    used = {
        name for path in (PACKAGES / f"fninv-{sibling}" / "src").rglob("*.py") for name in core_names(path)
    }
    assert used
    for module, name in used:
        assert module in PUBLIC
        assert name is None or f"{module}.{name}" in PUBLIC or name in importlib.import_module(module).__all__
