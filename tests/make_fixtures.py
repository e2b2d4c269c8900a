"""Stores one index of each kind in `fixtures/vN`, for the format version N that fninv writes.

Run it once for a new version, or with the names of new kinds. Those of a released version never change.
"""

import sys
from pathlib import Path

from stored_kinds import KINDS

from fninv._store.manifest import VERSION

if __name__ == "__main__":
    for name in sys.argv[1:] or KINDS:
        KINDS[name].built().save(Path(__file__).parent / "fixtures" / f"v{VERSION}" / name)
