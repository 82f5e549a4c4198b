"""Smoothing and ratings, on recordings, tables and live signals."""

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.special import expit
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.multiclass import OutputCodeClassifier
from sklearn.pipeline import make_pipeline
from sklearn.svm import LinearSVC

from skeeg import DifferentialEntropy, OnlinePredictor, SubjectScaler, calibrate, evaluate
from skeeg.io import load_model, save_model
from skeeg.prediction import predict_recording
from skeeg.viz import plot_timeline


def read(result):
    assert result.exit_code == 0, result.output
    return pd.read_csv(io.StringIO(result.stdout))


def rolling(values, n):
    return pd.Series(values).rolling(n, min_periods=1).mean()


@pytest.mark.parametrize(
    "last",
    [
        LogisticRegression(),
        LinearSVC(),
        OutputCodeClassifier(LinearSVC(), code_size=4, random_state=0),
        Ridge(),
    ],
    ids=["probabilities", "decisions", "votes", "ratings"],
)
def test_live_equals_offline_however_the_signal_is_cut(training, person, write, last):
    model = make_pipeline(DifferentialEntropy(), last).fit(*training)
    file, signal = write("new_raw.fif", person[0]), np.hstack(person[0].data)
    table = predict_recording(model, file, step=0.3, smooth=3)
    assert not table.equals(predict_recording(model, file, step=0.3))
    online = OnlinePredictor(model, step=0.3, smooth=3)
    for n_chunks in (1, 7, 100):
        live = [
            one for chunk in np.array_split(signal, n_chunks, axis=1) for one in online.push(chunk)
        ]
        assert_allclose([one[:2] for one in live], table[["onset", "predicted"]], atol=1e-9)
        if hasattr(model, "predict_proba"):
            assert_allclose([one.probabilities[1] for one in live], table["probability_1"])
        else:
            assert live[0].probabilities is None
        assert len(online._progress.past.onsets) <= 11
        online.reset()


def test_the_command_averages_logits_and_claims_no_score_for_that(training, person, write, run):
    model, rows = make_pipeline(DifferentialEntropy(), LogisticRegression()), person[0]
    save_model(model.fit(*training), "m.skeeg", evaluation=evaluate(model, *training, cv=2))
    result = run("predict", "m.skeeg", write("new_raw.fif", rows), "--smooth", 5)
    expected = expit(rolling(model.decision_function(rows), 5))
    assert_allclose(read(result)["probability_1"], expected, atol=1e-6)
    assert "without smoothing: no score was stored for 5 s" in result.said
    assert (
        "`--smooth` must be a positive"
        in run("predict", "m.skeeg", "new_raw.fif", "--smooth", 0).said
    )


def test_ratings_are_saved_predicted_and_drawn(training, person, write, run, tmp_path):
    (X, y), (rows, codes) = training, person
    model = make_pipeline(DifferentialEntropy(), SubjectScaler(), Ridge(100)).fit(X, 2.5 + 4 * y)
    save_model(model, "m.skeeg")
    assert load_model("m.skeeg").info_.classes == []
    assert "Gives    ratings" in run("info", "m.skeeg").stdout
    new, a, b = (
        write("new_raw.fif", rows),
        write("a_raw.fif", rows[codes == 0]),
        write("b_raw.fif", rows[codes == 1]),
    )
    result = run("predict", "m.skeeg", new, "--calibrate", a, b, "--plot", "t.png")
    table, expected = read(result), calibrate(model, rows).predict(rows)
    assert table.columns.tolist() == ["onset", "duration", "predicted"]
    assert_allclose(table["predicted"], expected, atol=1e-6)
    assert f"Overall {expected.mean():.3g} Windows 18, rated from" in result.said
    assert (tmp_path / "t.png").exists()
    assert "Give the files alone" in run("predict", "m.skeeg", new, "--calibrate", f"1={a}").said

    line = plot_timeline(table.drop(2)[:3], ax=Figure().subplots()).axes[0].lines[0]
    assert_allclose(line.get_xdata(), [0, 1, 1, 2, np.nan, 3, 4])
    assert_allclose(line.get_ydata()[[0, 2, 5]], expected[[0, 1, 3]], atol=1e-6)


def test_a_table_is_smoothed_within_each_trial(training, write, run):
    table = DifferentialEntropy().fit_transform(training[0])
    save_model(model := Ridge().fit(table, training[1]), "m.skeeg")
    table.to_csv("new.csv")
    alone = pd.Series(model.predict(table), table.index)
    expected = alone.groupby(["subject", "trial"]).transform(rolling, 2)
    assert_allclose(
        read(run("predict", "m.skeeg", "new.csv", "--smooth", 2))["predicted"], expected, atol=1e-6
    )
    table.droplevel(["trial", "onset", "stimulus"]).to_csv("rows.csv")
    assert "a trial of its own" in run("predict", "m.skeeg", "rows.csv", "--smooth", 2).said
