"""Installs the four packages, with every dependency and extra at its lower bound. `tox -e oldest` runs this.

The libraries that only the tests use may have any version that fits those bounds.
"""

import configparser
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]

if __name__ == "__main__":
    (tox := configparser.ConfigParser()).read(ROOT / "tox.ini")
    requirements = [*tox["libraries"]["deps"].split(), "pandas<2.3"]  # The oldest Dask knows no later one.
    for file in ROOT.glob("packages/*/pyproject.toml"):
        project = tomllib.loads(file.read_text("utf-8"))["project"]
        requirements += ["--editable", str(file.parent)]
        for group in project["dependencies"], *project.get("optional-dependencies", {}).values():
            requirements += [each.replace(">=", "==", 1) for each in group if ">=" in each.partition(";")[0]]
    command = [sys.executable, "-m", "uv", "pip", "install", "--no-config", "--no-sources", *requirements]
    sys.exit(subprocess.run(command, check=False).returncode)
