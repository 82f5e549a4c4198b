import json
import pickle
from dataclasses import fields

import pandas as pd
import pytest
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline

from skeeg import DifferentialEntropy, SubjectScaler, evaluate
from skeeg.evaluation import Evaluation

MODEL = make_pipeline(DifferentialEntropy(), SubjectScaler(), GaussianNB())


def assert_same(a, b):
    pd.testing.assert_frame_equal(a.predictions, b.predictions, check_exact=True)
    for field in fields(a):
        if field.name not in ("predictions", "strict"):
            assert getattr(a, field.name) == getattr(b, field.name)
    assert a.summary() == b.summary()


@pytest.mark.parametrize("labels", [("NA", "喜び"), (3, 7), (False, True), (1.0, 2.0)])
def test_a_result_reads_back_whole(small_study, labels, tmp_path):
    X, y = small_study
    y = [labels[label == "positive"] for label in y.tolist()]
    result = evaluate(MODEL, X, y, cv=2, n_permutations=2, with_strict=True)
    text = result.to_json(tmp_path / "result.json")
    assert json.loads(text)["format_version"] == 1
    for source in (text, tmp_path / "result.json"):
        assert_same(Evaluation.from_json(source), result)
        assert_same(Evaluation.from_json(source).strict, result.strict)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:500], "not whole JSON"),
        (lambda text: '{"score": 1}', "not a result"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 99'), "Upgrade skeeg"),
        (lambda text: text.replace('"predicted"', '"x"'), "damaged"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(small_study, damage, message):
    with pytest.raises(ValueError, match=message):
        Evaluation.from_json(damage(evaluate(MODEL, *small_study, cv=2).to_json()))


def test_a_result_that_was_pickled_without_notes_still_prints(small_study):
    result = evaluate(MODEL, *small_study, cv=2)
    del vars(result)["notes"], vars(result)["_limits"]
    assert "new people" in pickle.loads(pickle.dumps(result)).summary()
