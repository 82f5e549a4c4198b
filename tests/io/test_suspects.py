import mne
import numpy as np
import pytest

from skeeg.io._suspects import find_suspects

TIMES = np.arange(2560) / 256


def recording(change):
    data = np.random.default_rng(0).normal(0, 10, (4, TIMES.size))
    data[1] = change(data[1], data[0])
    info = mne.create_info(["F3", "F4", "O1", "O2"], 256, "eeg")
    return mne.io.RawArray(data * 1e-6, info, verbose="error")


def test_clean_signal_raises_no_suspicion():
    assert find_suspects(recording(lambda x, _: x)) == []


@pytest.mark.parametrize(
    ("change", "finding"),
    [
        (lambda x, _: 0 * x, "Flat throughout"),
        (lambda x, _: np.where(abs(TIMES - 5) < 0.2, 0, x), "Flat for 0.3 s"),
        (lambda x, _: np.where(TIMES == 5, np.nan, x), "Missing samples"),
        (lambda x, _: np.clip(x, -20, 20), "Clipped"),
        (lambda x, _: x + 4200, "An offset"),
        (lambda x, _: x * 10, "Over 5 times as noisy"),
        (lambda x, _: x + 30 * np.sin(2 * np.pi * 50 * TIMES), "Strong mains noise at 50 Hz"),
        (lambda _, other: other, "Identical: F3 and"),
    ],
)
def test_planted_fault_is_found_on_its_channel_alone(change, finding):
    (note,) = find_suspects(recording(change))
    assert note.startswith(finding)
    assert note.endswith(" F4.")
    assert "O1" not in note
