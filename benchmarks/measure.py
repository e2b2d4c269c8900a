"""Timing, peak memory and result rows, shared by the benchmark scripts."""

import ctypes
import sys
import threading
import time

import psutil


def seconds(work, repeat=3):
    """The least wall time of `repeat` calls."""
    spans = []
    for _ in range(repeat):
        start = time.perf_counter()
        work()
        spans.append(time.perf_counter() - start)
    return min(spans)


def timed(work):
    """The result of one call, and its wall time."""
    start = time.perf_counter()
    result = work()
    return result, time.perf_counter() - start


def seconds_each(work, inputs):
    """The mean wall time of one call for each input. No input repeats, so no call finds a warm cache."""
    return seconds(lambda: [work(item) for item in inputs], repeat=1) / len(inputs)


class Memory:
    """Samples the process's resident bytes inside a `with` block: `.peak`, and `.extra` above the start."""

    def __enter__(self):
        if sys.platform == "linux":  # Freed memory that the process kept would hide as much new memory.
            getattr(ctypes.CDLL(None), "malloc_trim", int)(0)
        self._process = psutil.Process()
        self._start = self.peak = self._process.memory_info().rss
        self._done = threading.Event()
        self._watcher = threading.Thread(target=self._watch)
        self._watcher.start()
        return self

    def _watch(self):
        while not self._done.wait(0.002):
            self.peak = max(self.peak, self._process.memory_info().rss)

    def __exit__(self, *_):
        self._done.set()
        self._watcher.join()
        self.extra = max(self.peak, self._process.memory_info().rss) - self._start


def times(ours, theirs):
    return (
        f"{ours * 1e3:,.3g} ms against {theirs * 1e3:,.3g} ms"
        if theirs < 1 > ours
        else f"{ours:.3g} s against {theirs:.3g} s"
    )


def row(work, target, measured, met):
    """Prints one row of a results table in docs/benchmarks.md."""
    print(f"| {work} | {target} | {measured} | {'yes' if met else '**no**'} |", flush=True)


def run(*benchmarks):
    """Runs the benchmarks named on the command line, or all of them."""
    by_name = {benchmark.__name__: benchmark for benchmark in benchmarks}
    if unknown := set(sys.argv[1:]) - set(by_name):
        sys.exit(f"no benchmark {', '.join(sorted(unknown))}; choose from {', '.join(by_name)}")
    print("| Work | Target | Measured | Met |\n| --- | --- | --- | --- |")
    for name in sys.argv[1:] or by_name:
        by_name[name]()
