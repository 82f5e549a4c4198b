import numpy as np
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.neural_network import MLPRegressor

from skeeg import AutoencoderReducer


@pytest.mark.parametrize("hidden", [(), (12,)])
def test_codes_recover_planted_factors(hidden):
    rng = np.random.default_rng(0)
    factors = rng.normal(size=(400, 3))
    X = 1e4 + 100 * (factors @ rng.normal(size=(3, 30)) + 0.1 * rng.normal(size=(400, 30)))
    options = {"learning_rate": 0.01, "max_iter": 50, "random_state": 0}
    reducer = AutoencoderReducer(3, hidden_layer_sizes=hidden, **options).fit(X[:300])
    codes = reducer.transform(X[300:])
    assert LinearRegression().fit(codes, factors[300:]).score(codes, factors[300:]) > 0.9
    assert len(reducer.loss_curve_) == len(reducer.validation_loss_curve_) == reducer.n_iter_
    assert reducer.validation_loss_curve_.min() < 0.15 < 0.7 < reducer.loss_curve_[0]


def test_stops_early_and_keeps_the_best_weights(noise_table):
    X, _ = noise_table(5, 8, 30)
    options = {"learning_rate": 0.05, "patience": 3, "random_state": 0}
    stopped = AutoencoderReducer(10, **options).fit(X)
    best_pass = stopped.validation_loss_curve_.argmin() + 1
    assert stopped.n_iter_ == best_pass + 3
    cut = AutoencoderReducer(10, max_iter=best_pass, **options).fit(X)
    assert stopped.transform(X).equals(cut.transform(X))


@pytest.mark.parametrize(("n_features", "n_codes"), [(70, 64), (5, 5), (1, 1)])
def test_table_keeps_its_ids_and_names_the_codes(noise_table, n_features, n_codes):
    X, _ = noise_table(3, 4, n_features)
    reducer = AutoencoderReducer(max_iter=1)
    codes = reducer.fit_transform(X)
    assert codes.index.equals(X.index)
    assert codes.columns.tolist() == reducer.get_feature_names_out().tolist()
    assert codes.columns[-1] == f"code{n_codes}/broad/all"


def test_an_interrupt_ends_the_fit(noise_table, monkeypatch):
    def interrupt(*args):
        raise KeyboardInterrupt

    monkeypatch.setattr(MLPRegressor, "_backprop", interrupt)
    with pytest.warns(UserWarning, match="interrupted"), pytest.raises(KeyboardInterrupt):
        AutoencoderReducer().fit(noise_table(3, 4, 5)[0])
