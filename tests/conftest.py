"""Options and fixtures that all tests share."""

import os
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")  # The matrices are small, and xdist fills the cores.

# Tests reach third-party data only through the `data_dir` fixture.
DATA = os.environ.pop("FINECAST_DATA", None) or os.environ.get("FINECAST_TEST_DATA")
if DATA:
    os.environ["FINECAST_TEST_DATA"] = DATA  # For xdist's workers.


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run at the papers' sizes")
    parser.addoption("--require-data", action="store_true", help="fail if FINECAST_DATA is absent")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--slow"):
        config.hook.pytest_deselected(items=[item for item in items if "slow" in item.keywords])
        items[:] = [item for item in items if "slow" not in item.keywords]


@pytest.fixture(scope="session")
def data_dir(request):
    """The folder of third-party data. Skips without it, or fails under --require-data."""
    if DATA and Path(DATA).is_dir():
        return Path(DATA)
    message = "needs third-party data: set FINECAST_DATA"
    if request.config.getoption("--require-data"):
        pytest.fail(message)
    pytest.skip(message)
