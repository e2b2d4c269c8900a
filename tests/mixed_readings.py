"""Sets that version 1 read column by column, with wide and rounded keys, and questions for their indexes.

Release 0.1.0 built `fixtures/readings` and gave the answers there, by running this file.
"""

import json
import math
from pathlib import Path

import fninv_geometry as geometry
import fninv_kpol as kpol

FOLDER = Path(__file__).parent / "fixtures" / "readings"
SHORT = [x * x % 23 / 10 for x in range(14)]
LONG = [0.1, 1e-9 / 3, *(math.sin(x) for x in range(12))]
POINTS = list(zip(SHORT, LONG, strict=True))
CLUSTERS = [centre + x**3 for centre in (-(3**90), 0, 2**100) for x in range(30)]

SETS = {
    "distances": lambda: geometry.distances(SHORT, LONG, zeros=False),
    "wide distances": lambda: geometry.distances(list(zip(CLUSTERS[::6], LONG, strict=False))),
    "areas": lambda: geometry.triangle_areas(POINTS),
    "slopes": lambda: geometry.slopes(POINTS),
    "lines": lambda: geometry.hyperplane_distances(POINTS),
    "collinearity": lambda: geometry.collinearity(POINTS[:7], [point[::-1] for point in POINTS], (1, 2, 3)),
    "polynomial": lambda: kpol.polynomial("x*y*y - x", x=SHORT, y=LONG),
    "clusters": lambda: kpol.sums(CLUSTERS),
}


def answers(s, name):
    s = s.using("index")
    hits = [s.select(k) for k in range(0, s.count(), s.count() // 5)]
    region = (0.1, 0.9) if name in ("polynomial", "clusters") else [(0.1, 0.9)] * (2 - (name == "distances"))
    ranks = [s.rank(y) for y in (0.1, *(hit.value for hit in hits))]
    return [[str(hit.value), *hit.x] for hit in hits] + [ranks, s.using("scan").within(region).count()]


if __name__ == "__main__":
    for name, make in SETS.items():
        make().indexed(bits=200).save(FOLDER / name.replace(" ", "_"))
    (FOLDER / "answers.json").write_text(
        json.dumps({name: answers(SETS[name]().indexed(bits=200), name) for name in SETS}) + "\n"
    )
