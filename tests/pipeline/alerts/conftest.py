from pathlib import Path

import pytest

from tests.service import SMALL_SETTINGS, Webhook, serving
from tests.support import write_prices


@pytest.fixture
def hook(varwatch, monkeypatch, tmp_path):
    """A webhook that is the only target."""
    Path("varwatch.toml").write_text(SMALL_SETTINGS)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    with serving(Webhook()) as server:
        monkeypatch.setenv("VARWATCH_ALERTS__URLS", server.url)
        yield server


@pytest.fixture
def night(varwatch, db):
    def run(status=0, **closes):
        return varwatch("run", write_prices("p.csv", closes), "--no-report", "--db", db, status=status)

    return run
