import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def market_data():
    """The folder of real prices, which may not be redistributed."""
    folder = os.environ.get("VARWATCH_MARKET_DATA")
    if not folder:
        pytest.skip("VARWATCH_MARKET_DATA is not set")
    return Path(folder).resolve()
