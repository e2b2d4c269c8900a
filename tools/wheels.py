"""Builds the five wheels for publishing or for another machine: `python3 tools/wheels.py [FOLDER]`.

In the source tree, the root package refers to the others by path, and versions end in `+src`, which no index
accepts. So an install from a clone can never take a stranger's package of the same name. The wheels are
built from a copy in which plain versions stand in the place of both.
"""

import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def build(folder: str) -> int:
    own = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    version = own.removesuffix("+src")
    with tempfile.TemporaryDirectory() as name:
        copy = Path(name)
        shutil.copytree(
            ROOT / "packages", copy / "packages", ignore=shutil.ignore_patterns(".*", "__pycache__")
        )
        for file in "pyproject.toml", "README.md", "LICENSE":
            shutil.copy(ROOT / file, copy)
        projects = [copy, *sorted(file.parent for file in copy.glob("packages/*/pyproject.toml"))]
        for file in (project / "pyproject.toml" for project in projects):
            text = re.sub(r' @ \{root:uri\}[^"]*', f"=={version}", file.read_text("utf-8"))
            file.write_text(text.replace(own, version), "utf-8")
        pip = [sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder]
        return subprocess.run([*pip, *map(str, projects)], check=False).returncode


if __name__ == "__main__":
    sys.exit(build(sys.argv[1] if len(sys.argv) > 1 else "dist"))
