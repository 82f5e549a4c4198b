"""Reading the parts of a feature's name."""

from collections.abc import Iterable

import pandas as pd


def split_names(names: Iterable[str]) -> pd.DataFrame:
    """Return the ``measure``, ``band`` and ``site`` of each name, indexed by name.

    A prefix from ``make_features`` stays part of the measure. A name of another form is all
    measure, with an empty band and site.
    """
    index = [str(name) for name in names]
    parts = [name.split("/", 2) if name.count("/") >= 2 else [name, "", ""] for name in index]
    return pd.DataFrame(parts, index=index, columns=["measure", "band", "site"])
