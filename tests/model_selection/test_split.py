import numpy as np
import pytest
import sklearn
from hypothesis import given
from hypothesis import strategies as st
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import cross_val_score

from skeeg import EEG, SubjectKFold, SubjectStimulusKFold, TrialKFold


def ids_only(**ids):
    return EEG(np.zeros((len(next(iter(ids.values()))), 1, 1)), 1, **ids)


ROWS = st.lists(st.tuples(*(st.integers(0, n) for n in (7, 1, 3, 2))), min_size=1, max_size=80)


@given(
    ROWS,
    st.integers(2, 5) | st.just("loo"),
    st.sampled_from([SubjectKFold, TrialKFold]),
    st.booleans(),
)
def test_folds_partition_the_rows_and_never_part_a_group(rows, n_splits, kind, shuffle):
    subject, session, trial, y = np.transpose(rows)
    X = ids_only(subject=subject, session=session, trial=trial)
    groups = subject if kind is SubjectKFold else subject * 100 + session * 10 + trial
    splitter = kind(n_splits, shuffle=shuffle, random_state=0 if shuffle else None)
    if len(set(groups)) < (2 if n_splits == "loo" else n_splits):
        with pytest.raises(ValueError, match="folds need at least"):
            list(splitter.split(X, y))
        return
    splits = list(splitter.split(X, y))
    assert len(splits) == splitter.get_n_splits(X, y)
    assert sorted(np.concatenate([test for _, test in splits])) == list(range(len(y)))
    for train, test in splits:
        assert len(test)
        assert len(train) + len(test) == len(y)
        assert not set(groups[train]) & set(groups[test])


@given(st.permutations(range(15)), st.sampled_from([SubjectKFold, TrialKFold]))
def test_one_class_groups_are_dealt_evenly(order, kind):
    groups = np.repeat(order, 3)
    y = (np.arange(45) < 15).astype(int)
    for _, test in kind(5).split(np.zeros((45, 1)), y, groups):
        assert np.bincount(y[test]).tolist() == [6, 3]


def test_each_subjects_trials_are_spread_with_both_classes():
    subject, trial = np.divmod(np.arange(40), 10)
    y = trial < 5
    for _, test in TrialKFold(5).split(ids_only(subject=subject, trial=trial), y):
        assert sorted(subject[test] * 2 + y[test]) == list(range(8))


def test_shuffling_is_seeded():
    X = ids_only(subject=np.arange(20))

    def first(seed):
        return next(SubjectKFold(shuffle=True, random_state=seed).split(X))[1].tolist()

    assert first(0) == first(0) != first(1)


def test_subjects_and_stimuli_are_held_out_together():
    subject, stimulus = np.divmod(np.arange(60), 6)
    X, y = ids_only(subject=subject, stimulus=stimulus), stimulus % 2
    splits = list(SubjectStimulusKFold().split(X, y))
    assert len(splits) == SubjectStimulusKFold().get_n_splits(X, y) == 15
    assert sorted(np.concatenate([test for _, test in splits])) == list(range(60))
    for train, test in splits:
        assert not set(subject[train]) & set(subject[test])
        assert not set(stimulus[train]) & set(stimulus[test])
        assert set(y[train]) == set(y[test]) == {0, 1}
    with pytest.raises(ValueError, match="single stimulus"):
        list(SubjectStimulusKFold().split(X, stimulus))
    with pytest.raises(ValueError, match="no stimuli"):
        list(SubjectStimulusKFold().split(ids_only(subject=subject), y))


def test_without_ids_the_error_names_groups():
    with pytest.raises(ValueError, match="groups="):
        list(SubjectKFold().split(np.zeros((10, 2))))


def test_groups_can_be_routed():
    with sklearn.config_context(enable_metadata_routing=True):
        scores = cross_val_score(
            DummyClassifier(),
            np.zeros((12, 1)),
            np.arange(12) % 2,
            cv=SubjectKFold("loo"),
            params={"groups": np.arange(12) // 4},
        )
    assert len(scores) == 3
