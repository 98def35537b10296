import pytest


@pytest.fixture
def quick_laws(monkeypatch):
    """Less effort in each replicate of the sector estimator. Its intervals widen to match."""
    monkeypatch.setattr("flashsim.estimators.sectors.family._LINES", (64, 64))
    monkeypatch.setattr("flashsim.estimators.sectors.family._PILOT_LINES", (16, 16))
