"""An encoder whose keys are given, for tests of the inverters."""

import numpy as np

from fninv.encoding import Encoder, Kernel, Product, native


@native
def read_keys(table, constants, rows, out):
    for i in range(len(out)):
        out[i] = table[0, rows[0, i]]


class Listed(Encoder):
    unit = 1

    def __init__(self, keys):
        self.keys = np.array(keys, np.int64)
        self.numbering = Product(len(keys))
        self.kernel = Kernel(read_keys, [self.keys[None]])

    def values(self, rows):
        return self.keys[rows[0]].tolist()
