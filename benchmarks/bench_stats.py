"""Tests of 5,000 features, beside SciPy's."""

from itertools import combinations

import numpy as np
import pandas as pd
from harness import alone, versus
from scipy import stats

from skeeg.stats import compare_conditions

N_FEATURES = 5000
# SciPy's Games-Howell takes one feature at a time, so it is timed on a few.
N_TIMED = 5


def study(n_conditions):
    """Return random features of 32 people with 36 trials each."""
    index = pd.MultiIndex.from_product([range(32), range(36)], names=["subject", "trial"])
    values = np.random.default_rng(0).normal(size=(len(index), N_FEATURES))
    return pd.DataFrame(values, index), np.arange(len(index)) % n_conditions


def bench_conditions():
    features, y = study(3)

    def repeated():
        groups = [features[y == label].groupby("subject").mean().to_numpy() for label in range(3)]
        stats.false_discovery_control(stats.friedmanchisquare(*groups).pvalue)
        return [stats.ttest_rel(a, b) for a, b in combinations(groups, 2)]

    def independent():
        for column in features.to_numpy().T[:N_TIMED]:
            groups = [column[y == label] for label in range(3)]
            stats.f_oneway(*groups, equal_var=False)
            stats.tukey_hsd(*groups, equal_var=False)

    yield versus(
        "Friedman and paired t-tests, 5,000 features, 3 conditions",
        lambda: compare_conditions(features, y),
        "pandas and SciPy",
        repeated,
    )
    yield versus(
        "Welch and Games-Howell, 5,000 features, 3 conditions",
        lambda: compare_conditions(features, y, unit="trial"),
        "SciPy",
        independent,
        peer_scale=N_FEATURES / N_TIMED,
    )
    nine = study(9)
    yield alone(
        "Welch and Games-Howell, 5,000 features, 9 conditions",
        lambda: compare_conditions(*nine, unit="trial"),
        limit=5,
        repeat=1,
    )
