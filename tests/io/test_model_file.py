import io
import json
import subprocess
import sys
import zipfile
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
import skops.io
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.cluster import FeatureAgglomeration
from sklearn.ensemble import RandomForestClassifier, VotingClassifier
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import skeeg
from skeeg.datasets import load_recordings
from skeeg.io import load_model, save_model
from skeeg.recipes import make_recipe


class Doubler(TransformerMixin, BaseEstimator):
    def fit(self, X, y=None):
        self.factor_ = 2
        return self

    def transform(self, X):
        return X * self.factor_


class Unreadable(Doubler):
    def __setstate__(self, state):
        raise RuntimeError("no way back")


def with_step(step):
    return make_pipeline(skeeg.DifferentialEntropy(), step, LogisticRegression(C=0.01))


@pytest.fixture(scope="module")
def model(small_study):
    X, y = small_study
    return make_recipe().fit(X[X.subject != "S06"], y[X.subject != "S06"])


@pytest.fixture(scope="module")
def stored(model, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model.skeeg"
    save_model(model, path)
    return path


def edited(source, member, change):
    """Return a copy of a model file with one member's text changed."""
    target = source.with_name("edited.skeeg")
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            content = old.read(name)
            new.writestr(name, change(content.decode()) if name == member else content)
    return target


def with_header(source, **changes):
    return edited(source, "skeeg.json", lambda text: json.dumps(json.loads(text) | changes))


def test_a_loaded_model_says_what_it_expects_and_can_be_calibrated(model, stored, small_study):
    X, y = small_study
    loaded, new = load_model(stored), X[X.subject == "S06"]
    info = loaded.info_
    assert (info.sfreq, info.ch_names, info.window) == (X.sfreq, X.ch_names, 1.0)
    assert (info.classes, info.preprocess, info.scores) == (sorted(set(y)), None, {})
    calibrated = skeeg.calibrate(loaded, new)
    assert calibrated.info_ == info
    expected = skeeg.calibrate(model, new).predict_proba(new[:2])
    assert_array_equal(calibrated.predict_proba(new[:2]), expected)
    assert not hasattr(model, "info_")


def test_saving_again_keeps_all_but_the_scores_of_a_refitted_model(model, small_study, tmp_path):
    X, y = small_study
    path = tmp_path / "model.skeeg"
    result = skeeg.evaluate(model, X, y, cv=2, with_strict=True)
    save_model(model, path, preprocess=skeeg.BandFilter((2, 40)), evaluation=result, step=0.5)
    save_model(skeeg.calibrate(load_model(path), X[X.subject == "S06"]), path)
    loaded = load_model(path)
    assert (loaded.info_.step, loaded.info_.preprocess.band) == (0.5, (2, 40))
    scores = {kind: score["score"] for kind, score in loaded.info_.scores.items()}
    assert scores == {"calibrated": result.score, "strict": result.strict.score}
    save_model(loaded.fit(X, y), path)
    assert load_model(path).info_.scores == {}


def test_a_model_of_tables_does_not_keep_the_scores_of_an_earlier_fit(small_study, tmp_path):
    table, y = skeeg.DifferentialEntropy("alpha").fit_transform(small_study[0]), small_study[1]
    model, path = LogisticRegression().fit(table, y), tmp_path / "m"
    save_model(model, path, evaluation=skeeg.evaluate(model, table, y, cv=2))
    loaded = load_model(path)
    assert list(loaded.info_.scores) == ["strict"]
    save_model(loaded.fit(table[:36], y[:36]), path)
    assert load_model(path).info_.scores == {}


@pytest.fixture(scope="module")
def scored(small_study, tmp_path_factory):
    voters = [("near", KNeighborsClassifier()), ("trees", RandomForestClassifier(2))]
    final = VotingClassifier([*voters, ("bayes", GaussianNB())])
    model = make_pipeline(skeeg.DifferentialEntropy("alpha"), skeeg.SubjectScaler(), final)
    path, result = (
        tmp_path_factory.mktemp("scored") / "m",
        skeeg.evaluate(model, *small_study, cv=2),
    )
    save_model(model.fit(*small_study), path, evaluation=result, preprocess=skeeg.BandFilter())
    return path


CHANGES = {
    "last step": lambda model, table, y: model[-1].fit(table, y),
    "scaler": lambda model, table, y: model[1].fit(table[:36]),
    "voter": lambda model, table, y: model[-1].estimators_[0].fit(table, y),
    "partial fit": lambda model, table, y: model[-1].estimators_[2].partial_fit(table, y == "a"),
    "option": lambda model, table, y: model.set_params(subjectscaler__clip=1),
    "attribute": lambda model, table, y: model[-1].estimators_[2].theta_.fill(0),
    "step removed": lambda model, table, y: model.steps.pop(1),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_to_any_part_drops_the_stored_scores(scored, small_study, change, tmp_path):
    loaded = load_model(scored)
    CHANGES[change](loaded, loaded[0].transform(small_study[0]), small_study[1])
    save_model(loaded, tmp_path / "m")
    assert load_model(tmp_path / "m").info_.scores == {}


def test_using_a_model_keeps_its_scores_and_other_preprocessing_does_not(scored, small_study):
    loaded, path = load_model(scored), scored.with_name("again")
    loaded.predict(small_study[0])
    save_model(skeeg.calibrate(loaded, small_study[0][:18]), path, preprocess=skeeg.BandFilter())
    assert load_model(path).info_.scores == loaded.info_.scores != {}
    save_model(loaded, path, preprocess=skeeg.BandFilter((8, 13)))
    assert load_model(path).info_.scores == {}


def test_a_model_without_our_stages_takes_its_form_as_given(small_study, tmp_path):
    from pyriemann.classification import MDM
    from pyriemann.estimation import Covariances

    X, y = small_study
    model = make_pipeline(FunctionTransformer(np.asarray), Covariances("oas"), MDM()).fit(X, y)
    save_model(model, tmp_path / "m", sfreq=X.sfreq, ch_names=X.ch_names, window=1)
    loaded = load_model(tmp_path / "m")
    assert (loaded.info_.sfreq, loaded.info_.window) == (X.sfreq, 1)
    assert_array_equal(loaded.predict_proba(X[:5]), model.predict_proba(X[:5]))


@pytest.mark.parametrize(
    "option",
    [{"sfreq": 250}, {"window": 2}, {"ch_names": ["F3"]}, {"step": 0}, {"preprocess": "filter"}],
    ids=lambda option: next(iter(option)),
)
def test_an_option_that_contradicts_the_model_is_refused(model, tmp_path, option):
    with pytest.raises(ValueError, match=f"`{next(iter(option))}`"):
        save_model(model, tmp_path / "m", **option)


def test_only_a_fitted_model_is_saved(model, tmp_path):
    for unfitted in (make_recipe(), skeeg.DifferentialEntropy()):
        with pytest.raises(NotFittedError, match="Call `fit`"):
            save_model(unfitted, tmp_path / "m")
    with pytest.raises(TypeError, match="model and then a path"):
        save_model(tmp_path / "m", model)


def test_no_private_module_is_named(stored):
    tree = zipfile.ZipFile(stored).read("model.json").decode()
    assert '"skeeg.FeatureUnion"' in tree
    assert '"sklearn.linear_model.LogisticRegression"' in tree
    assert "._" not in tree


def test_an_option_added_later_gets_its_default(stored, monkeypatch):
    def later(self, method="standard", *, clip="auto", unseen="adapt", added=7):
        pass

    monkeypatch.setattr(skeeg.SubjectScaler, "__init__", later)
    options = load_model(stored)["scale"].get_params()
    assert (options["added"], options["method"]) == (7, "robust")


def test_another_scikit_learn_is_reported_once(small_study, tmp_path):
    model = make_pipeline(skeeg.DifferentialEntropy(), RandomForestClassifier(3))
    save_model(model.fit(*small_study), tmp_path / "m")
    with pytest.warns(UserWarning, match="saved with scikit-learn 1.0.2") as caught:
        load_model(with_header(tmp_path / "m", versions={"scikit-learn": "1.0.2"}))
    assert len(caught) == 1


def test_a_newer_format_asks_for_an_upgrade(stored):
    with pytest.raises(ValueError, match="format version 3.*Upgrade skeeg"):
        load_model(with_header(stored, format_version=3))


def test_own_classes_need_trust_on_both_sides(small_study, tmp_path):
    X, y = small_study
    model, path = with_step(Doubler()).fit(X, y), tmp_path / "m"
    with pytest.raises(ValueError, match=r"trusted=\[.*Doubler"):
        save_model(model, path)
    assert not list(tmp_path.iterdir())
    save_model(model, path, trusted=[Doubler])
    with pytest.raises(ValueError, match=r"trusted=\[.*Doubler"):
        load_model(path)
    for trusted in ([Doubler], [f"{__name__}.Doubler"]):
        loaded = load_model(path, trusted=trusted)
        assert_array_equal(loaded.predict_proba(X), model.predict_proba(X))


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (FunctionTransformer(lambda x: x), "named function"),
        (Unreadable(), "no way back"),
        (FunctionTransformer(inv_kw_args=defaultdict(list, a=[1])), "cannot be stored whole"),
    ],
)
def test_a_model_that_would_not_load_leaves_the_old_file(small_study, tmp_path, step, message):
    path = tmp_path / "m"
    path.write_text("old")
    with pytest.raises(ValueError, match=message):
        save_model(with_step(step).fit(*small_study), path, trusted=[Unreadable, defaultdict])
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    "name",
    ["colleagues_module.Stage", "skeeg.EEG", "skeeg.evaluate", "sklearn.calibration.LinearSVC"],
)
def test_a_name_off_the_list_is_refused_and_not_imported(stored, name, tmp_path, monkeypatch):
    (tmp_path / "colleagues_module.py").write_text("class Stage: pass")
    monkeypatch.syspath_prepend(tmp_path)
    path = edited(stored, "model.json", lambda text: text.replace("skeeg.SubjectScaler", name))
    with pytest.raises(ValueError, match=f"holds {name}, which is not among"):
        load_model(path)
    assert "colleagues_module" not in sys.modules


def test_a_class_off_the_list_is_not_built_among_the_arrays(stored):
    def entry(module, name, **more):
        return {"__module__": module, "__class__": name, "__loader__": "ObjectNode", **more}

    def change(text):
        schema = json.loads(text)
        inner = entry("sklearn.feature_extraction.text", "CountVectorizer")
        state = json.loads(
            zipfile.ZipFile(io.BytesIO(skops.io.dumps({"a": 1}))).read("schema.json")
        )
        state["content"]["a"] = inner
        schema["content"].append(entry("scipy.sparse._csr", "csr_matrix", content=state))
        return json.dumps(schema)

    with pytest.raises(ValueError, match="is damaged.*CountVectorizer"):
        load_model(edited(stored, "schema.json", change))


def test_no_cache_folder_is_written_to_a_file_or_taken_from_one(tmp_path):
    step = FeatureAgglomeration(1, memory=str(tmp_path / "cache"))
    save_model(make_pipeline(step).fit(np.eye(3)), tmp_path / "m")
    assert b"cache" not in zipfile.ZipFile(tmp_path / "m").read("model.json")
    path = edited(tmp_path / "m", "model.json", lambda t: t.replace('y", null', 'y", "there"'))
    assert zipfile.ZipFile(path).read("model.json").count(b'"memory", "there"') == 2
    loaded = load_model(path)
    assert (loaded.memory, loaded[0].memory) == (None, None)


def test_a_cache_folder_stays_behind(small_study, tmp_path):
    cached = skeeg.Cached(skeeg.DifferentialEntropy(), tmp_path / "cache").fit(small_study[0])
    save_model(cached, tmp_path / "m")
    assert load_model(tmp_path / "m").location is None
    assert b"cache" not in zipfile.ZipFile(tmp_path / "m").read("model.json")


def test_other_files_are_told_apart(tmp_path):
    pd.to_pickle([1], tmp_path / "pickle")
    np.savez(tmp_path / "arrays.npz", a=[1])
    (tmp_path / "empty").touch()
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match="is not a skeeg model"):
            load_model(path)
    for path in (tmp_path, tmp_path / "missing"):
        with pytest.raises(OSError, match="no model file"):
            load_model(path)


@given(data=st.data())
def test_damaged_bytes_give_a_clear_error_or_the_same_model(model, stored, small_study, data):
    content, path = bytearray(stored.read_bytes()), stored.with_name("damaged.skeeg")
    # The archive's index is at its end, where an even spread would seldom fall.
    start = data.draw(st.integers(0, len(content) - 1) | st.integers(-3000, -1)) % len(content)
    length = data.draw(st.sampled_from([1, 4, 100, len(content)]))
    content[start : start + length] = data.draw(st.binary(min_size=length % 5, max_size=4))
    path.write_bytes(content)
    rows, outcome = small_study[0][:2], None
    try:
        outcome = load_model(path).predict_proba(rows)
    except ValueError as error:
        message = str(error)
    if outcome is None:
        assert str(path) in message
    else:
        assert_array_equal(outcome, model.predict_proba(rows))


@given(data=st.data(), member=st.sampled_from(["skeeg.json", "model.json", "schema.json"]))
def test_a_member_that_is_cut_or_of_another_shape_gives_a_clear_error(stored, data, member):
    def change(text):
        cut = st.integers(0, len(text) - 1).map(lambda n: text[:n])
        return data.draw(cut | st.sampled_from(["null", "[]", "{}", "[1, 2, 3]", "[" * 5000]))

    with pytest.raises(ValueError, match="edited.skeeg is (damaged|not a skeeg model|nested too)"):
        load_model(edited(stored, member, change))


def test_another_process_labels_six_new_people_as_this_one_does(real_data, tmp_path):
    table = real_data / "eegmat" / "trials.csv"
    subjects = pd.read_csv(table, dtype=str)["subject"].unique().tolist()
    model = make_recipe().fit(
        *load_recordings(table, subjects=subjects[:30], crop=(0, 6), window=2)
    )
    save_model(model, tmp_path / "m")
    script = (
        "import sys, numpy, skeeg; model = skeeg.io.load_model('m');"
        "X, _ = skeeg.datasets.load_recordings("
        "sys.argv[1], crop=(0, 20), window=model.info_.window, subjects=sys.argv[2:]);"
        "numpy.save('p.npy', model.predict_proba(X))"
    )
    subprocess.run([sys.executable, "-c", script, table, *subjects[30:]], cwd=tmp_path, check=True)
    X, _ = load_recordings(table, crop=(0, 20), window=2, subjects=subjects[30:])
    assert len(set(X.subject)) == 6
    assert_array_equal(np.load(tmp_path / "p.npy"), model.predict_proba(X))
