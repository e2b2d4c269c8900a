"""The interface for packages that put their own elements behind an `ImplicitSet`. See docs/encoders.md."""

from fninv._elements.encoder import Direct, Encoder, Kernel
from fninv._elements.keys import ABSENT, Bracket
from fninv._elements.numbering import Numbering, Product, Unordered
from fninv._elements.numbers import exact_number
from fninv._elements.trace import note_method
from fninv._native.jit import native
from fninv._native.threads import parallel_map
from fninv._store.saving import save

__all__ = [
    "ABSENT",
    "Bracket",
    "Direct",
    "Encoder",
    "Kernel",
    "Numbering",
    "Product",
    "Unordered",
    "exact_number",
    "native",
    "note_method",
    "parallel_map",
    "save",
]
