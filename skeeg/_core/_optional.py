"""Libraries that come with an extra."""

import importlib
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    """Import ``module``, or say which extra installs it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ImportError(
            f"This needs {module}, which comes with skeeg[{extra}]. "
            f'In a clone of skeeg, run: pip install ".[{extra}]"'
        ) from error
