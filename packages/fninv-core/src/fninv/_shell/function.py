"""`fninv function`: queries on a Python function over `0..N-1`."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType

import cloudpickle

import fninv
from fninv._shell.flags import add_query_flags, checked, natural
from fninv._shell.queries import answer
from fninv._shell.shell import Command


def load_function(reference: str) -> Callable[..., object]:
    """Runs the file of `FILE.py:NAME` as a module, which may import its neighbours, and returns `NAME`."""
    file, _, name = reference.rpartition(":")
    if not file or not name.isidentifier():
        raise ValueError(f'"{reference}" does not name a function. Write FILE.py:NAME')
    source, path = Path(file).read_bytes(), Path(file).resolve()
    module = ModuleType(f"_fninv_function_{path.stem.replace('.', '_')}")
    module.__file__, sys.modules[module.__name__] = str(path), module
    sys.path.append(str(path.parent))
    try:
        # From the source: a cached .pyc can outlive an edit made within the same second.
        exec(compile(source, path, "exec"), vars(module))
    except SystemExit:
        raise ValueError(
            f'{file} exits when imported. Put its script under if __name__ == "__main__"'
        ) from None
    except Exception as error:
        error.add_note(f"while importing {file}")
        raise
    function: Callable[..., object] | None = getattr(module, name, None)
    if not callable(function):
        defined = [
            k for k, item in vars(module).items() if getattr(item, "__module__", "") == module.__name__
        ]
        raise ValueError(f"{file} has no function {name}. It defines: {', '.join(defined) or 'none'}")
    # The workers of a cluster cannot import the file, so its code has to travel with the function.
    cloudpickle.register_pickle_by_value(module)
    return function


def _configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("function", metavar="FILE.py:NAME", help="from x to a number, or a tuple of them")
    parser.add_argument(
        "--size", metavar="N", type=checked(natural), required=True, help="x runs from 0 to N-1; 2^30 will do"
    )
    parser.add_argument("--vectorized", action="store_true", help="the function takes an array of x")
    add_query_flags(parser)


def _run(args: argparse.Namespace) -> None:
    answer(fninv.ImplicitSet(load_function(args.function), args.size, vectorized=args.vectorized), args)


command = Command(
    "Queries on the values of a Python function over 0..N-1.",
    """
    echo 'def f(x): return x * x % 1000003' > squares.py
    fninv function squares.py:f --size 1e6 --median --invert 4 --bits 4
    """,
    _configure,
    _run,
)
