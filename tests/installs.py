"""Installs the project as a stranger would, outside the checkout, and runs the main job in each install.

`tox -e installs` runs this. It installs a copy of the working tree, so uncommitted changes count.
"""

import json
import os
import re
import shutil
import stat
import subprocess
import sys
import tempfile
import venv
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parents[1]
FILES = {"points.csv": "x,y\n0,0\n3,4\n6,8\n", "numbers.txt": "1\n2\n4\n", "text.txt": "ACACTGTG"}
JOBS = {
    "geometry": ("distances points.csv --rank 6 --using scan", "2"),
    "kpol": ("sums numbers.txt --rank 6 --using scan", "2"),
    "strings": ("gapped text.txt AC TG --gap 0:4 --count", "4"),
}
ONLY_FOR = {"geometry": "shapely", "strings": "pydivsufsort"}


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False, **options)
    if done.returncode:
        sys.exit(f"{' '.join(done.args)} ended with status {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout


def repository(folder):
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".*", "__pycache__"))
    git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Copy the working tree"]):
        run(*git, *step)
    return folder


class Install:
    def __init__(self, folder, *requirements):
        venv.create(folder, symlinks=os.name != "nt")
        self.folder, self.scripts = folder, folder / ("Scripts" if os.name == "nt" else "bin")
        self.pip("install", "--no-compile", *requirements)

    def pip(self, *arguments):
        return run(sys.executable, "-m", "pip", "--python", self.scripts / "python", *arguments)

    def packages(self):
        return {package["name"].lower() for package in json.loads(self.pip("list", "--format=json"))}

    def check(self, siblings, **variables):
        clean = {
            name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "NUMBA"))
        }
        for sibling in siblings:
            job, answer = JOBS[sibling]
            output = run(self.scripts / "fninv", *job.split(), cwd=self.folder.parent, env=clean | variables)
            assert output.split()[-1] == answer, f"fninv {job} printed {output!r}"
        print(f"{self.folder.name}: ok", flush=True)


def from_git(work):
    install = Install(work / "git", f"git+{(work / 'source').as_uri()}")
    ours = [line for line in install.pip("list", "--format=freeze").split() if line.startswith("fninv")]
    assert [line.endswith("+src") for line in ours] == [True] * 5, f"not all from the clone: {ours}"
    install.check(["geometry"])


def movable_wheels(source, folder):
    run(sys.executable, source / "tools" / "wheels.py", folder)
    wheels = list(folder.glob("*.whl"))
    assert len(wheels) == 5, wheels
    for wheel in wheels:
        (info,) = (item for item in zipfile.Path(wheel).iterdir() if item.name.endswith(".dist-info"))
        fields = (info / "METADATA").read_text("utf-8").partition("\n\n")[0]
        assert not re.search(r"\+src|file:", fields), f"{wheel.name} cannot be published:\n{fields}"


def from_wheels_read_only(work):
    """No folder for numba's cache can be made, even by root: a file stands in the place of each."""
    install = Install(work / "wheels-read-only", *(work / "dist").glob("*.whl"))
    packages = list(install.folder.rglob("fninv*/**/__init__.py"))
    for package in packages:
        (package.parent / "__pycache__").touch()
    for package in packages:
        package.parent.chmod(stat.S_IRUSR | stat.S_IXUSR)
    nowhere = str(work / "text.txt" / "home")
    install.check(JOBS, HOME=nowhere, XDG_CACHE_HOME=nowhere)


def alone(work, sibling):
    install = Install(
        work / sibling, *(next((work / "dist").glob(f"fninv_{n}-*.whl")) for n in ("core", sibling))
    )
    foreign = {f"fninv-{name}" for name in JOBS if name != sibling} | {"scipy", "matplotlib", "dask"}
    foreign |= {dependency for name, dependency in ONLY_FOR.items() if name != sibling}
    assert not foreign & install.packages(), f"fninv-{sibling} brings in {foreign & install.packages()}"
    install.check([sibling])


def main():
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(os.cpu_count()) as pool:
        work = Path(folder)
        for name, text in FILES.items():
            (work / name).write_text(text)
        source = repository(work / "source")
        jobs = [pool.submit(from_git, work)]
        movable_wheels(source, work / "dist")
        jobs += [pool.submit(from_wheels_read_only, work), *(pool.submit(alone, work, name) for name in JOBS)]
        for job in jobs:
            job.result()


if __name__ == "__main__":
    main()
