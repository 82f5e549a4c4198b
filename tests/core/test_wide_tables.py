"""The quick ways into and out of a table agree with pandas' and scikit-learn's own."""

import numpy as np
import pandas as pd
import pytest

from skeeg import EEG, DifferentialEntropy, SubjectScaler, get_ids


def test_the_index_is_the_one_that_pandas_would_build():
    data = np.random.default_rng(0).normal(0, 10, (3, 1, 128))
    X = EEG(data, 128, subject=["b", "a", "b"], trial=[7, 2, 2], onset=[1.5, 0, 0])
    index = DifferentialEntropy().transform(X).index
    pd.testing.assert_index_equal(index, pd.MultiIndex.from_frame(get_ids(X)), exact=True)


@pytest.mark.parametrize("dtype", ["float64", "float32", "Float64"])
def test_a_table_of_any_type_is_checked(dtype):
    index = pd.Index(["a"] * 4, name="subject")
    table = pd.DataFrame({"x": [1, 3, 1, 3], "y": [0, 0, 2, 2]}, index=index, dtype=dtype)
    scaler = SubjectScaler().fit(table)
    assert scaler.transform(table)["x"].tolist() == [-1, 1, -1, 1]
    for bad, message in ((table[["y", "x"]], "same order"), (table.where(table > 0), "NaN")):
        with pytest.raises(ValueError, match=message):
            scaler.transform(bad)
