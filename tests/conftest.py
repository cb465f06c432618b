from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """Other people's real files, which live beside the repository and never in it."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real traces are not at ../shared/data")
    return folder


@pytest.fixture(autouse=True)
def _no_progress_lines(monkeypatch):
    """On a busy machine any phase is long, and its line would land in what a test reads from standard error."""
    monkeypatch.setattr("trustmeter._progress._QUIET_S", 3600)
