import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def noise_table():
    """Return a maker of pure noise with subject ids, and labels that alternate."""

    def make(n_subjects, n_trials, n_features):
        index = pd.MultiIndex.from_product(
            [range(n_subjects), range(n_trials)], names=["subject", "trial"]
        )
        values = np.random.default_rng(0).normal(size=(len(index), n_features))
        names = [f"noise{i}/broad/all" for i in range(n_features)]
        return pd.DataFrame(values, index, names), np.arange(len(index)) % 2

    return make
