"""From the flags to the set that is asked: indexed, saved, restricted, and answered in the chosen way."""

import argparse
import contextlib
import importlib
import time
from collections.abc import Iterator
from concurrent.futures import Executor

from fninv._shell.aside import compiling_aside
from fninv._shell.origins import S
from fninv._shell.output import note


@contextlib.contextmanager
def prepared(s: S, args: argparse.Namespace) -> Iterator[S]:
    budget = {
        name: amount for name in ("bits", "memory", "alpha") if (amount := getattr(args, name)) is not None
    }
    if len(budget) > 1:
        raise ValueError(f"give one budget, not {' and '.join(f'--{name}' for name in budget)}")
    shaped = args.lookup_only or args.boxes or args.shards is not None
    options = {"ordered": not args.lookup_only, "boxes": args.boxes, "shards": args.shards}
    _restricted(s, args)  # A region that the set refuses should not cost a build first.
    if args.save is not None and not args.save.strip():
        raise ValueError("--save needs the name of a folder")
    with _cluster(args.scheduler) as executor, contextlib.ExitStack() as stack:
        if budget or shaped or (not s.nbytes and (args.save or args.using == "index")):
            if not (args.lookup_only or args.boxes or executor):
                stack.enter_context(compiling_aside())
            start = time.perf_counter()
            s = s.indexed(**budget, **options, executor=executor, path=args.save)
            note(f"built an index of {s.nbytes:,} bytes in {time.perf_counter() - start:.1f} s")
        elif args.save:
            s.save(args.save)
        if args.save:
            note(f"saved it in {args.save}")
        yield _restricted(s, args).using(args.using, executor)


def _restricted(s: S, args: argparse.Namespace) -> S:
    if args.box:
        s = s.within(*args.box)
    if args.between:
        s = s.between(*args.between)
    return s.distinct() if args.distinct else s


@contextlib.contextmanager
def _cluster(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    if not address.strip():
        raise ValueError("--scheduler needs an address, such as tcp://HOST:8786")
    try:
        distributed = importlib.import_module("distributed")
    except ImportError:
        raise ImportError(
            '--scheduler needs Dask. Install it with: pip install "dask[distributed]"'
        ) from None
    try:
        client = distributed.Client(address)
    except (OSError, ValueError) as error:
        raise ValueError(f"--scheduler {address}: no Dask scheduler answers there ({error})") from None
    with client:
        if not client.nthreads():
            note(f"the scheduler at {address} has no workers yet; waiting for one")
        yield client.get_executor()
