import mne
import numpy as np
import pytest
from click.testing import CliRunner

from skeeg import EEG
from skeeg._cli import main


@pytest.fixture(scope="module")
def study(small_study):
    return small_study[0], np.unique(small_study[1], return_inverse=True)[1]


@pytest.fixture(scope="module")
def training(study):
    X, y = study
    return X[X.subject != "S06"], y[X.subject != "S06"]


@pytest.fixture(scope="module")
def person(study):
    """A new person's windows of one second, as one recording, and their labels."""
    X, y = study
    new = X.subject == "S06"
    data = X.data[new].astype(np.float64)
    return EEG(data, X.sfreq, X.ch_names, subject="S06", trial=y[new], onset=range(18)), y[new]


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write rows as one recording, in a folder that is the working one."""
    monkeypatch.chdir(tmp_path)

    def write(name, rows):
        info = mne.create_info(rows.ch_names, rows.sfreq, "eeg")
        raw = mne.io.RawArray(np.hstack(rows.data) * 1e-6, info, verbose="error")
        raw.save(name, fmt="double", verbose="error")
        return name

    return write


@pytest.fixture
def run():
    def run(*words):
        result = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
        result.said = " ".join(result.stderr.split())
        return result

    return run
