"""The default recipe, for ratings in place of classes."""

from typing import Any

from sklearn.linear_model import Ridge

from . import _default
from ._recipe import Recipe, Steps

# The logistic loss has the curvature 1/4 at zero, so this shrinks as the default's `C` does.
_ALPHA = 4 / _default.C


def _steps(cleaner: Steps, random_state: Any) -> Steps:
    return [*_default.RECIPE.steps(cleaner, random_state)[:-1], ("regress", Ridge(alpha=_ALPHA))]


RECIPE = Recipe(
    "Band covariances and differential entropy, scaled per subject, with ridge regression.",
    window=2.0,
    steps=_steps,
    space={"regress__alpha": (1.0, 1e6, "log")},
)
