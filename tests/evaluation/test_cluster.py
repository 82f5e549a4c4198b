"""What crosses the wire to a Dask cluster, which the test starts on loopback."""

from collections import Counter

import pandas as pd

from skeeg import EEG, evaluate
from skeeg._core._pipeline import _outputs
from skeeg.datasets import make_emotion_eeg
from skeeg.recipes import make_recipe


def test_signals_and_tables_are_sent_once(monkeypatch, on_dask):
    X, y = make_emotion_eeg(n_subjects=6, n_trials=4, duration=8, window=2, random_state=0)
    how = {"cv": "loso", "with_strict": True, "n_permutations": 2}
    expected = evaluate(make_recipe(), X, y, **how)
    monkeypatch.setattr(_outputs, "BLOCK_BYTES", 1)
    rows, tables, state = Counter(), Counter(), EEG.__getstate__
    monkeypatch.setattr(EEG, "__getstate__", lambda X: rows.update(X.subject) or state(X))
    monkeypatch.setattr(
        _outputs.Output, "__getstate__", lambda out: tables.update([id(out)]) or vars(out), False
    )
    with on_dask() as client:
        result = evaluate(make_recipe(), X, y, n_jobs=2, **how)
        executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(executed.values()) >= 6 + 6 + 12
    assert rows == Counter(X.subject)
    # The scaled table goes once for the 6 folds and once for the 12 permuted ones.
    assert sorted(tables.values()) == [1, 1, 2]
    pd.testing.assert_frame_equal(result.predictions, expected.predictions)
    pd.testing.assert_frame_equal(result.strict.predictions, expected.strict.predictions)
    assert result.null_scores == expected.null_scores
