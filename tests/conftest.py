import os
from contextlib import contextmanager
from pathlib import Path

import joblib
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


@pytest.fixture
def on_dask(tmp_path):
    """A context in which joblib's workers are two processes of a cluster on loopback."""
    distributed = pytest.importorskip("distributed")

    @contextmanager
    def start():
        with (
            distributed.LocalCluster(
                n_workers=2,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                local_directory=str(tmp_path),
                # The scheduler serves its status pages even without a dashboard.
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            ) as cluster,
            distributed.Client(cluster) as client,
            joblib.parallel_config(backend="dask"),
        ):
            yield client

    return start
