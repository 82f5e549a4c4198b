"""Search spaces, written short."""

import numbers
from collections.abc import Mapping
from typing import Any

from optuna import distributions


def to_distributions(space: Mapping[str, Any]) -> dict[str, Any]:
    """Turn lists into choices and ``(low, high)`` or ``(low, high, "log")`` into ranges."""
    return {name: _distribution(name, values) for name, values in space.items()}


def _distribution(name: str, values: Any) -> Any:
    if isinstance(values, distributions.BaseDistribution):
        return values
    if isinstance(values, list) and values:
        return distributions.CategoricalDistribution(values)
    if isinstance(values, tuple) and len(values) >= 2 and values[2:] in ((), ("log",)):
        low, high = values[:2]
        if isinstance(low, numbers.Integral) and isinstance(high, numbers.Integral):
            return distributions.IntDistribution(int(low), int(high), log=len(values) == 3)
        if isinstance(low, numbers.Real) and isinstance(high, numbers.Real):
            return distributions.FloatDistribution(float(low), float(high), log=len(values) == 3)
    raise ValueError(
        f"The space for {name!r} must be a list of choices, (low, high), (low, high, 'log') or "
        f"an Optuna distribution; got {values!r}."
    )
