"""Siblings use only the core's public names, and one module uses numba's private ones.

`lint-imports` checks the directions of the other imports.
"""

import ast
import importlib
import re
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


def test_one_module_uses_the_private_names_of_numba():
    documented = r"numba(\.(extending|types|core\.event))?(\.(?!core|np|cpython|misc)[a-zA-Z]\w*)?"
    documented += r"|llvmlite\.(ir|binding)|llvmlite"
    (internals,) = PACKAGES.glob("*/src/fninv/_native/internals.py")
    attributes = set(re.findall(r"(?<!llvmlite)\.(_[a-z]\w+)", internals.read_text())) - {"_lock", "_cache"}
    assert {"_impl", "_defn"} <= attributes
    for path in set(PACKAGES.glob("*/src/**/*.py")) - {internals}:
        tree = ast.parse(path.read_text(encoding="utf-8"))
        tree.body = [n for n in tree.body if not ast.unparse(n).startswith("if TYPE_CHECKING")]
        for node in ast.walk(tree):
            names = []
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [f"{getattr(node, 'module', '')}.{alias.name}".lstrip(".") for alias in node.names]
            elif isinstance(node, ast.Attribute):
                assert node.attr not in attributes, path
                names = re.findall(r"^numba\.\w+$", ast.unparse(node).replace("__version__", "version"))
            for name in names:
                assert not name.startswith(("numba", "llvmlite")) or re.fullmatch(documented, name), path
