"""What stages that hold another feature stage share."""

from typing import Any

from .._core._base import SignalReader
from .._core._pipeline._walk import steps_of, walk


class Wrapper:
    """Reads signals on the terms of its ``stage``. It goes before the stage's base class."""

    stage: Any

    @property
    def _any_sfreq(self) -> bool:
        first = steps_of(self.stage)[0]
        return isinstance(first, SignalReader) and first._any_sfreq

    def _array_option(self, name: str) -> Any:
        given = (getattr(part, name, None) for part in walk(self.stage))
        return next((value for value in given if value is not None), None)
