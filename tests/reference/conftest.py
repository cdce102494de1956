import os

import pytest

import finecast_reference as reference


@pytest.fixture(scope="session")
def r():
    """The bridge to a live R. Without one the test skips, or fails if FINECAST_REQUIRE_R=1."""
    try:
        return reference.R(["urca"])
    except reference.RUnavailableError as error:
        if os.environ.get("FINECAST_REQUIRE_R") == "1":
            pytest.fail(str(error))
        pytest.skip(str(error).splitlines()[0])
