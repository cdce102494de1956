import pytest

from support.rounds import Office


@pytest.fixture
def office(tmp_path):
    return Office.invent(tmp_path)
