import os

import pytest
from hypothesis import HealthCheck, settings

import fastmaint as fm
from fastmaint._core import deadlines, defaults
from fastmaint._kernel import laws

os.environ.setdefault("MPLBACKEND", "agg")

common = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=20, derandomize=True, **common)
settings.register_profile("long", max_examples=600, derandomize=False, **common)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def advice_takes_its_time(monkeypatch):
    """Lift the usual time limit, so that no outcome hangs on the load or on the sanitizers."""
    after, an_hour = deadlines.after, 3600
    monkeypatch.setattr(
        deadlines, "after", lambda own: after(an_hour if own is defaults.ADVICE_SECONDS else own)
    )


@pytest.fixture(params=laws.levels())
def level(request):
    """Run a test on each CPU level that this machine has."""
    before = laws.level()
    laws.cap_level(request.param)
    assert laws.level() == request.param
    yield request.param
    laws.cap_level(before)


@pytest.fixture
def read(tmp_path):
    def records(text, **options):
        (tmp_path / "records.csv").write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
        return fm.read_records(tmp_path / "records.csv", **options)

    return records
