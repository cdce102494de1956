import pytest


@pytest.fixture(params=[None, 150], ids=["whole", "in stretches"])
def stretches(request, monkeypatch):
    """Also run with the filter's record cut every few periods, as that of a long sample is."""
    if request.param:
        monkeypatch.setattr("finecast.statespace._stretches.STRETCH_NUMBERS", request.param)
