"""The interface for packages that put their own elements behind an `ImplicitSet`. See docs/encoders.md."""

from fninv._elements.column import ExactColumn
from fninv._elements.containers import as_array, as_columns
from fninv._elements.encoder import Direct, Encoder, Kernel
from fninv._elements.floats import float_key, nearest_float
from fninv._elements.formulas.anchored import AnchoredKeys
from fninv._elements.formulas.operands import Keys, Operands
from fninv._elements.formulas.rounded import RoundedKeys
from fninv._elements.keys import ABSENT, Bracket
from fninv._elements.numbering import Numbering, Product, Unordered
from fninv._elements.numbers import Rational, exact_number
from fninv._elements.reading import read_columns
from fninv._elements.trace import note_method
from fninv._native.digits import Floats
from fninv._native.first_run import without_compiling
from fninv._native.jit import Ints, Mask, native
from fninv._native.libraries import library_threads
from fninv._native.machine import popcount, trailing_zeros
from fninv._native.progress import progress
from fninv._native.threads import parallel_map
from fninv._store.writing import save

__all__ = [
    "ABSENT",
    "AnchoredKeys",
    "Bracket",
    "Direct",
    "Encoder",
    "ExactColumn",
    "Floats",
    "Ints",
    "Kernel",
    "Keys",
    "Mask",
    "Numbering",
    "Operands",
    "Product",
    "Rational",
    "RoundedKeys",
    "Unordered",
    "as_array",
    "as_columns",
    "exact_number",
    "float_key",
    "library_threads",
    "native",
    "nearest_float",
    "note_method",
    "parallel_map",
    "popcount",
    "progress",
    "read_columns",
    "save",
    "trailing_zeros",
    "without_compiling",
]
