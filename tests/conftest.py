import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "Agg")
# The tests run in parallel processes, which would otherwise each start a thread per core.
for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real recordings: ``eegmat``, ``insight`` and ``devices``."""
    folder = os.environ.get("SKEEG_TEST_DATA")
    if not folder:
        pytest.skip("SKEEG_TEST_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def small_study():
    """Six simulated people on six channels, with a clear emotion. Never write to it."""
    from skeeg.datasets import make_emotion_eeg

    return make_emotion_eeg(
        n_subjects=6,
        n_trials=6,
        duration=3,
        window=1,
        effect=4,
        ch_names=["F3", "F4", "T7", "T8", "P7", "O2"],
        random_state=0,
    )
