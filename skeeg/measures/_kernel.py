"""The one way that skeeg compiles a numba kernel."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Compile a function on first use, and keep the machine code on disk.

    Kernels release the GIL and run on one thread: the stages spread rows over threads, which
    stays safe under joblib and Dask. ``options`` go to :func:`numba.njit`.
    """
    options = {"nogil": True, "error_model": "numpy", **options}

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:
            # Neither the install folder nor the user's cache can be written.
            return numba.njit(**options)(function)

    return decorate
