"""`python -m fninv` is the `fninv` command."""

import sys

from fninv.commands import main

if __name__ == "__main__":
    sys.exit(main())
