"""Settings and fixtures for the tests of every package."""

import gc
import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from fninv._native.first_run import compilations

# The first example of a property may compile a kernel, so no example has a deadline.
settings.register_profile(
    "fninv", deadline=None, derandomize=True, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("fninv")
# Which code a test runs must not depend on what the kernel cache holds.
compilations.python_seconds = 0
# A shell starts a background job with Ctrl-C ignored, and the tests that interrupt would run to their end.
signal.signal(signal.SIGINT, signal.default_int_handler)
# The test workers fill every core, so the suffix sorter's threads must not spin while they wait.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
gc.set_threshold(100_000)  # The oracles make millions of tuples, and few cycles.


@pytest.fixture(scope="session")
def data():
    """The folder of real data files."""
    folder = os.environ.get("FNINV_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("FNINV_DATA does not name the folder of real data")
    return Path(folder)


def pytest_make_parametrize_id(val, argname):
    """Compressed bytes hold the time, and workers must agree on the names of the tests."""
    return argname if isinstance(val, bytes) else None
