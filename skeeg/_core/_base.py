"""What every stage shares, and the base classes of stages that take signals."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags

from ._bands import Band, Bands, resolve_bands
from ._channels import match
from ._eeg import EEG
from ._gate import as_eeg, check_finite, screen
from ._messages import listing, warn
from ._parallel import map_rows

Floats = NDArray[np.float64]

# No spectrum, filter or fractal estimate means anything on fewer samples.
SHORTEST_ROW = 32
_MOST_NEEDS = 10


class Stage(TransformerMixin, BaseEstimator):
    """A transformer that reads its input, calls two hooks and wraps the result.

    A subclass writes ``_transform``. If it learns from the rows it also sets ``_learns`` and
    writes ``_learn``; if a row's result reads other rows it sets ``_sequential``.
    """

    _learns: ClassVar[bool] = False
    _sequential: ClassVar[bool] = False

    def fit(self, X: Any, y: ArrayLike | None = None) -> Self:
        """Check the options against the data, and learn what this stage learns.

        Parameters
        ----------
        X : EEG, mne.Epochs, DataFrame or ndarray
            Signals for a signal or feature stage; a feature table for the others.
        y : array-like of shape (n_rows,), optional
            Labels. Only selectors use them.

        Returns
        -------
        self
        """
        self._learn(self._read(X, reset=True), y)
        return self

    def transform(self, X: Any) -> Any:
        """Apply the stage.

        Parameters
        ----------
        X : EEG, mne.Epochs, DataFrame or ndarray
            As in ``fit``.

        Returns
        -------
        EEG, DataFrame or ndarray
            One row per row of ``X``, with its ids. An array for an array.
        """
        if self._needs_fit():
            self._check_fitted()
        data = self._screen(self._read(X, reset=False))
        return self._wrap(self._transform(data), data)

    def fit_transform(self, X: Any, y: ArrayLike | None = None) -> Any:
        """Do ``fit`` and then ``transform``, sharing their work.

        Parameters
        ----------
        X : EEG, mne.Epochs, DataFrame or ndarray
            As in ``fit``.
        y : array-like of shape (n_rows,), optional
            Labels. Only selectors use them.

        Returns
        -------
        EEG, DataFrame or ndarray
            As from ``transform``.
        """
        data = self._screen(self._read(X, reset=True))
        return self._wrap(self._learn_transform(data, y), data)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = self._needs_fit()
        return tags

    def _needs_fit(self) -> bool:
        """Override where the options decide whether the stage learns."""
        return self._learns

    def _row_wise(self) -> bool:
        """Tell whether a row's result depends on that row alone."""
        return not self._needs_fit() and not self._sequential

    def _is_fitted(self) -> bool:
        return any(name.endswith("_") and not name.startswith("_") for name in vars(self))

    def _check_fitted(self) -> None:
        if not self._is_fitted():
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet. Call `fit` first.")

    def _read(self, X: Any, reset: bool) -> Any:
        raise NotImplementedError

    def _screen(self, data: Any) -> Any:
        return data

    def _learn(self, data: Any, y: Any) -> None:
        pass

    def _transform(self, data: Any) -> NDArray[Any]:
        raise NotImplementedError

    def _learn_transform(self, data: Any, y: Any) -> NDArray[Any]:
        self._learn(data, y)
        return self._transform(data)

    def _wrap(self, values: NDArray[Any], data: Any) -> Any:
        raise NotImplementedError


class TooShortError(ValueError):
    """Rows have fewer samples than are ``needed`` for some ``reason``."""

    needed: int
    reason: str


@dataclass(frozen=True)
class Layout:
    """The form of the rows that a stage is given."""

    who: str
    sfreq: float
    ch_names: list[str]
    n_times: int
    quiet: bool = False

    def warn(self, message: str) -> None:
        """Warn of something about the options; a fitted stage has said it already."""
        if not self.quiet:
            warn(message)

    def require(self, n_times: float, reason: str = "") -> None:
        """Raise unless rows have ``n_times`` samples. ``reason`` reads as 'for this band'."""
        needed = max(int(np.ceil(n_times - 1e-9)), SHORTEST_ROW)
        if self.n_times < needed:
            error = TooShortError(
                f"{self.who} was given rows of {self.n_times} samples, but the shortest usable "
                f"length{' ' if reason else ''}{reason} is {needed} samples "
                f"({needed / self.sfreq:.3g} s at {self.sfreq:g} Hz). Use longer windows."
            )
            error.needed, error.reason = needed, reason
            raise error

    def bands(self, bands: Bands, past_nyquist: str = "raise") -> dict[str, Band]:
        """Resolve ``bands=``, and require rows long enough to tell the narrowest band apart."""
        resolved = resolve_bands(bands, self.sfreq, past_nyquist, self.warn)
        name, (low, high) = min(resolved.items(), key=lambda item: item[1][1] - item[1][0])
        self.require(self.sfreq / (high - low), f"for band {name!r} ({low:g}-{high:g} Hz)")
        return resolved

    def names(
        self, measures: Iterable[str], bands: Iterable[str], sites: Iterable[str] | None = None
    ) -> list[str]:
        """Name columns whose axes are (measure, band, site); the sites default to the channels."""
        parts = product(measures, bands, self.ch_names if sites is None else sites)
        return ["/".join(part) for part in parts]

    def pairs(self, rows: Iterable[int], columns: Iterable[int]) -> list[str]:
        """Name pairs of channels, such as those of ``np.triu_indices``."""
        names = self.ch_names
        return [f"{names[i]}~{names[j]}" for i, j in zip(rows, columns, strict=True)]


@dataclass(frozen=True)
class Plan:
    """What a stage does to rows of one layout.

    ``compute`` takes a float64 chunk of shape (n, n_channels, n_times), never writes to it, and
    returns n rows that each flatten to the order of ``names``. ``row_bytes`` is the working
    memory of one row, where that is far more than the row itself.
    """

    names: list[str]
    compute: Callable[[Floats], NDArray[Any]]
    row_bytes: int = 0


class SignalReader(Stage):
    """A stage that takes signals. Once fitted it takes channels by name and expects one rate."""

    _any_sfreq: ClassVar[bool] = False
    _repairs: ClassVar[bool] = False  # Takes NaN and flat channels without complaint.
    _electrodes_only: ClassVar[bool] = False

    sfreq_: float
    ch_names_: list[str]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        tags.input_tags.allow_nan = self._repairs
        return tags

    def _array_option(self, name: str) -> Any:
        """Return the ``sfreq`` or ``ch_names`` that describe a plain array."""
        return getattr(self, name, None)

    def _read(self, X: Any, reset: bool) -> EEG:
        who = type(self).__name__
        fitted = not reset and self._is_fitted()
        eeg = as_eeg(X, who, self._array_option("sfreq"), self._array_option("ch_names"))
        if (stated := getattr(self, "sfreq", None)) and not np.isclose(stated, eeg.sfreq):
            raise ValueError(
                f"{who} has sfreq={stated:g}, and the data are sampled at {eeg.sfreq:g} Hz. "
                "`sfreq=` only describes plain arrays: leave it out."
            )
        if self._electrodes_only:
            eeg = eeg._electrodes()
        if fitted:
            eeg = self._as_in_fit(eeg)
        if not self._repairs:
            check_finite(eeg)
        if reset:
            self.sfreq_, self.ch_names_ = eeg.sfreq, list(eeg.ch_names)
            self.n_times_, self.ch_types_ = eeg.shape[2], list(eeg.ch_types)
        return eeg

    def _as_in_fit(self, eeg: EEG) -> EEG:
        who = type(self).__name__
        if not self._any_sfreq and not np.isclose(eeg.sfreq, self.sfreq_):
            raise ValueError(
                f"{who} was fitted on data at {self.sfreq_:g} Hz and is given {eeg.sfreq:g} Hz. "
                f"Pass the data through `Resampler({self.sfreq_:g})` first."
            )
        if not eeg._from_array:
            eeg = eeg._take_channels(match(self.ch_names_, eeg.ch_names, who))
        elif eeg.shape[1] != len(self.ch_names_):
            raise ValueError(
                f"{who} was fitted on {len(self.ch_names_)} channels "
                f"({listing(self.ch_names_)}) and is given {eeg.shape[1]}."
            )
        return eeg._replace(ch_names=list(self.ch_names_))

    def _screen(self, data: EEG) -> EEG:
        return data._replace(_screened=False) if self._repairs else screen(data)

    def _layout(self, eeg: EEG, quiet: bool) -> Layout:
        return Layout(type(self).__name__, eeg.sfreq, eeg.ch_names, eeg.shape[2], quiet)


class SignalStage(SignalReader):
    """A stage from signals to signals, whose ``_transform`` returns the new array."""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        # scikit-learn's output wrapping would put an EEG in a DataFrame.
        super().__init_subclass__(auto_wrap_output_keys=None, **kwargs)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Do nothing: signals stay signals, whatever a pipeline asks of its tables.

        Parameters
        ----------
        transform : str, optional
            Ignored.

        Returns
        -------
        self
        """
        return self

    def get_feature_names_out(self, input_features: Sequence[str] | None = None) -> NDArray[Any]:
        """Return the names of the channels.

        Parameters
        ----------
        input_features : sequence of str, optional
            Ignored.

        Returns
        -------
        ndarray of str
        """
        self._check_fitted()
        return np.array(self.ch_names_, dtype=object)

    def _map(
        self, function: Callable[[Floats], Floats], eeg: EEG, n_times: int | None = None
    ) -> NDArray[Any]:
        """Apply ``function`` to chunks of rows, keeping float32 as float32."""
        return map_rows(
            function,
            eeg.data,
            (eeg.shape[1], n_times or eeg.shape[2]),
            n_jobs=getattr(self, "n_jobs", None),
            label=type(self).__name__,
            dtype=eeg.data.dtype,
        )

    def _wrap(self, values: NDArray[Any], data: EEG) -> Any:
        return values if data._from_array else data._replace(data=values)


class FeatureStage(SignalReader):
    """A stage from signals to a table. A family of features writes ``_plan`` and no more."""

    _electrodes_only = True

    feature_names_out_: NDArray[np.str_]

    def get_feature_names_out(self, input_features: Sequence[str] | None = None) -> NDArray[Any]:
        """Return the names of the features, as ``measure/band/site``.

        Parameters
        ----------
        input_features : sequence of str, optional
            Ignored.

        Returns
        -------
        ndarray of str
        """
        self._check_fitted()
        return self.feature_names_out_.astype(object)

    def _plan(self, layout: Layout) -> Plan:
        """Check the options against ``layout``, and say what to compute."""
        raise NotImplementedError

    def _make_plan(self, eeg: EEG, quiet: bool = True) -> Plan:
        layout = self._layout(eeg, quiet)
        # A stage may have several needs, and the error must name the greatest, not the first.
        tried, reason = layout, ""
        for _ in range(_MOST_NEEDS):
            try:
                plan = self._plan(tried)
                break
            except TooShortError as error:
                tried, reason = replace(layout, n_times=error.needed, quiet=True), error.reason
        layout.require(tried.n_times, reason)
        return plan

    def _learn(self, data: EEG, y: Any) -> None:
        """Name the columns. A stage that learns does so first, and then calls this."""
        self.feature_names_out_ = np.array(self._make_plan(data, quiet=False).names)

    def _transform(self, data: EEG) -> Floats:
        plan = self._make_plan(data, quiet=self._is_fitted())
        if self._is_fitted() and plan.names != self.feature_names_out_.tolist():
            raise ValueError(
                f"{type(self).__name__} would now give other columns than in `fit`. Use rows of "
                "the length it was fitted on, or fit it again."
            )
        return map_rows(
            plan.compute,
            data.data,
            (len(plan.names),),
            n_jobs=getattr(self, "n_jobs", None),
            label=type(self).__name__,
            row_bytes=plan.row_bytes,
        )

    def _names(self, data: EEG) -> Sequence[str]:
        return self._make_plan(data).names

    def _wrap(self, values: Floats, data: EEG) -> Any:
        names = self.feature_names_out_ if self._is_fitted() else self._names(data)
        with np.errstate(all="ignore"):
            bad_rows = ~np.isfinite(values.sum(axis=1))
        if bad_rows.any():
            row = bad_rows.argmax()
            raise ValueError(
                f"Feature {names[np.isfinite(values[row]).argmin()]} is not finite in row {row}. "
                "Check that row's amplitudes."
            )
        if data._from_array:
            return values
        return pd.DataFrame(values, index=data._ids.to_index(), columns=names, copy=False)
