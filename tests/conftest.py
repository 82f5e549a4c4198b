import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real recordings: ``eegmat``, ``insight`` and ``devices``."""
    folder = os.environ.get("SKEEG_TEST_DATA")
    if not folder:
        pytest.skip("SKEEG_TEST_DATA is not set")
    return Path(folder)
