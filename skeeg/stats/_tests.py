"""The tests, each over all features at once.

Every test takes one array of shape (n_units, n_features) per condition, scaled so that no
value is far above 1. Pairs come in the order of ``np.triu_indices``, later minus earlier.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from ._studentized_range import Floats, studentized_range_sf

# Spread below this is rounding error. As a floor it keeps the statistics of constants finite.
_DECIMALS = 13
_LEAST_VARIANCE = 10.0 ** (-2 * _DECIMALS)


class Overall(NamedTuple):
    """A test of all conditions together. The arrays have shape (n_features,)."""

    test: str
    statistic: Floats
    effect_size: Floats
    p: Floats


class Pairs(NamedTuple):
    """Tests of each two conditions. The arrays have shape (n_pairs, n_features)."""

    difference: Floats
    t: Floats
    df: Floats
    d: Floats
    p: Floats


def independent(groups: Sequence[Floats]) -> tuple[Overall, Pairs]:
    """Return Welch's ANOVA with eta squared, and Games-Howell pairs with Cohen's d."""
    k = len(groups)
    n = np.array([len(group) for group in groups])[:, None]
    means = np.stack([group.mean(axis=0) for group in groups])
    variances = np.stack([_variance(group) for group in groups])
    errors = variances / n

    shares = 1 / errors / (1 / errors).sum(axis=0)
    h = ((1 - shares) ** 2 / (n - 1)).sum(axis=0)
    spread = ((means - (shares * means).sum(axis=0)) ** 2 / errors).sum(axis=0) / (k - 1)
    f = spread / (1 + 2 * (k - 2) * h / (k**2 - 1))
    between = (n * (means - (n * means).sum(axis=0) / n.sum()) ** 2).sum(axis=0)
    within = (n - 1) * variances
    eta_squared = between / (between + within.sum(axis=0))
    overall = Overall("welch", f, eta_squared, special.fdtrc(k - 1, (k**2 - 1) / (3 * h), f))

    a, b = np.triu_indices(k, 1)
    difference, error = means[b] - means[a], errors[a] + errors[b]
    t = difference / np.sqrt(error)
    df = error**2 / (errors[a] ** 2 / (n[a] - 1) + errors[b] ** 2 / (n[b] - 1))
    d = difference / np.sqrt((within[a] + within[b]) / (n[a] + n[b] - 2))
    return overall, Pairs(difference, t, df, d, studentized_range_sf(np.sqrt(2) * abs(t), k, df))


def repeated(groups: Sequence[Floats]) -> tuple[Overall, Pairs]:
    """Return Friedman's test with Kendall's W, and paired t-tests with Holm's correction."""
    k, n = len(groups), len(groups[0])
    changes = (later - earlier for earlier, later in combinations(groups, 2))
    difference, variance = np.stack([(c.mean(axis=0), _variance(c)) for c in changes], axis=1)
    d = difference / np.sqrt(variance)
    t = d * np.sqrt(n)
    p = holm(2 * special.stdtr(n - 1, -abs(t)))
    pairs = Pairs(difference, t, np.full_like(t, n - 1), d, p)
    if k == 2:
        # With two conditions Friedman's test would keep only the sign of each difference.
        return Overall("paired_t", t[0], t[0] ** 2 / (t[0] ** 2 + n - 1), p[0]), pairs

    ranks = stats.rankdata(np.stack(groups).round(_DECIMALS), axis=0) - (k + 1) / 2
    # Dividing by the ranks' own spread corrects for ties.
    spread = np.maximum((ranks**2).sum(axis=(0, 1)), _LEAST_VARIANCE)
    chi_squared = (k - 1) * (ranks.sum(axis=1) ** 2).sum(axis=0) / spread
    kendall = chi_squared / (n * (k - 1))
    return Overall("friedman", chi_squared, kendall, special.chdtrc(k - 1, chi_squared)), pairs


def _variance(values: Floats) -> Floats:
    return np.maximum(values.var(axis=0, ddof=1), _LEAST_VARIANCE)


def holm(p: Floats) -> Floats:
    """Return p-values with Holm's correction for the tests along the first axis."""
    order = np.argsort(p, axis=0)
    stepped = (np.take_along_axis(p, order, axis=0).T * np.arange(len(p), 0, -1)).T
    adjusted = np.empty_like(p)
    np.put_along_axis(adjusted, order, np.maximum.accumulate(stepped, axis=0), axis=0)
    return np.minimum(adjusted, 1)
