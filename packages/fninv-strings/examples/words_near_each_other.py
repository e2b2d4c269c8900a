"""Finds words that stand near each other: in order, in either order, and three at once.

python words_near_each_other.py [TEXT.txt WORD WORD WORD]
"""

import sys
from pathlib import Path

from fninv_strings import TextIndex

LOG = """The captain saw the whale at dawn, and the boat was lowered. By noon the whale had sounded.
A second boat went out with the captain aboard. No whale rose again, and each boat came home empty."""

text = Path(sys.argv[1]).read_text("utf-8") if len(sys.argv) > 1 else LOG
first, second, third = sys.argv[2:] or ("captain", "whale", "boat")
index = TextIndex(text, ignore_case=True)

for x, y in index.gapped([first, second], gap=(0, 40)).report(limit=5):
    print(f"{x}: {text[x : y + len(second)]!r}")

print("within 60 characters, in either order:", index.gapped([first, second], distance=(0, 60)).count())

close = dict.fromkeys([(0, 1), (0, 2), (1, 2)], (0, 60))
print("all three within 60 of one another:", index.gapped([first, second, third], distance=close).count())
