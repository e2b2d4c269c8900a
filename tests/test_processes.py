"""Every kind of set works in `multiprocessing`, whatever the parent did before the fork or is doing at it."""

import multiprocessing
import threading
from pathlib import Path

import pytest
from numba.core.compiler_lock import global_compiler_lock
from stored_kinds import KINDS

import fninv
import fninv_strings

PATIENCE = 300  # seconds, after which a worker counts as hung
STARTS = [start for start in ("fork", "spawn") if start in multiprocessing.get_all_start_methods()]
forks = pytest.mark.skipif("fork" not in STARTS, reason="this system cannot fork")
pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")


def answers(name, passed):
    kind = KINDS[name]
    built, plain = passed or (kind.built(), kind.make())
    return kind.answers(built), kind.ask(plain, "auto")


@pytest.fixture(scope="module")
def sets():
    """Built and asked before any worker starts."""
    made = {name: (kind.built(), kind.make()) for name, kind in KINDS.items()}
    return {name: (pair, answers(name, pair)) for name, pair in made.items()}


@pytest.fixture(scope="module", params=STARTS)
def worker(request, sets):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path(__file__).parents[1])  # A spawned worker imports this module.
        with multiprocessing.get_context(request.param).Pool(1) as pool:
            yield pool


@pytest.mark.parametrize("name", KINDS)
def test_a_worker_answers_as_its_parent_does(name, sets, worker):
    pair, expected = sets[name]
    assert worker.apply_async(answers, (name, None)).get(PATIENCE) == expected
    assert worker.apply_async(answers, (name, pair)).get(PATIENCE) == expected


def in_a_fork(job):
    context = multiprocessing.get_context("fork")
    results, sender = context.Pipe(duplex=False)
    child = context.Process(target=lambda: sender.send(job()))
    child.start()
    sender.close()
    try:
        assert results.poll(PATIENCE)
        return results.recv()
    finally:
        child.kill()
        child.join()


@forks
def test_a_fork_sorts_suffixes_and_forks_again():
    def count():
        return fninv_strings.TextIndex("abc" * 1000).gapped(["ca"]).count()

    assert (count(), in_a_fork(lambda: (count(), in_a_fork(count)))) == (999, (999, 999))


inside, leave = threading.Event(), threading.Event()


def pause():
    if threading.current_thread().name == "paused":
        inside.set()
        leave.wait(PATIENCE)


class Paused:
    """A callable object, which fninv runs in Python."""

    def __call__(self, x):
        pause()
        return x % 7


@pytest.fixture
def meanwhile():
    """Starts a job on another thread, and returns once that has paused."""
    threads = []

    def start(job):
        inside.clear()
        leave.clear()
        threads.append(threading.Thread(target=job, name="paused"))
        threads[0].start()
        assert inside.wait(PATIENCE)

    yield start
    leave.set()
    threads[0].join()


@forks
def test_a_fork_asks_a_set_that_another_thread_is_evaluating(meanwhile):
    s = fninv.ImplicitSet(Paused(), 100)
    meanwhile(lambda: s.rank(3))
    assert in_a_fork(lambda: s.rank(3)) == 44


@forks
def test_a_fork_asks_a_set_while_another_thread_prepares_one_of_its_kind(meanwhile, monkeypatch):
    from fninv_strings._birange import direct

    def count():
        return fninv_strings.birange([5, 1, 9, 4]).using("direct").between(1, 3).count()

    side = direct.Side
    monkeypatch.setattr(direct, "Side", lambda *fields: pause() or side(*fields))
    meanwhile(count)
    assert in_a_fork(count) == 4


@forks
def test_a_fork_compiles_although_another_thread_was_compiling(meanwhile):
    meanwhile(global_compiler_lock(pause))
    threading.Timer(0.2, leave.set).start()
    assert in_a_fork(lambda: fninv.ImplicitSet(lambda x: x % 11, 10**6).rank(1)) == 90_910
