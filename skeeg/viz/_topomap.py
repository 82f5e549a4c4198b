"""Scalp maps."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from .._core._messages import listing
from ._head import Floats, draw_head, lay_out, project
from ._panels import check_alpha, is_channel, make_panels, read_values

# Colour fades between these distances from the nearest electrode, in head radii. Neighbours in
# the 10-20 system are 0.4 apart, so its maps are whole and a sparse headset's are not.
_FULL, _GONE = 0.33, 0.48
_PIXELS = 96


def plot_topomap(
    values: pd.Series | pd.DataFrame | Mapping[str, float] | ArrayLike,
    *,
    ch_names: Sequence[str] | None = None,
    measure: str | Sequence[str] | None = None,
    band: str | Sequence[str] | None = None,
    contrast: Sequence[Any] | None = None,
    alpha: float = 0.05,
    label: str | None = None,
    limits: tuple[float, float] | None = None,
    show_names: bool | None = None,
    ax: Axes | Sequence[Axes] | None = None,
) -> Figure:
    """Draw values on the scalp, one head for each band, on one colour scale.

    The nose is up and the left ear on the left. Scalp far from any electrode stays grey.
    Features of two channels or of the whole head are not drawn.

    Parameters
    ----------
    values : Series, mapping, DataFrame or array-like
        Values by feature name (``de/alpha/F3``) or by channel; the result of
        ``feature_importance``; the table of ``compare_conditions``, drawn as t-values with
        stars; or an array with one value for each of ``ch_names``.
    ch_names : sequence of str, optional
        Electrodes of the 10-05 system, for an array.
    measure, band : str or sequence of str, optional
        Draw only these. Each measure gets a row of heads.
    contrast : (condition, reference), optional
        Draw only this pair of conditions, in either order. Each pair gets a row of heads.
    alpha : float, default=0.05
        A star marks each channel whose ``pair_q`` is below this.
    label : str, optional
        The quantity and its unit, for the colour bar. By default the name of the Series.
    limits : (low, high), optional
        The ends of the colour scale. By default the values' range, or symmetric about 0 for
        t-values and for values of both signs.
    show_names : bool, optional
        Write the channels' names. By default they are written for up to 21 channels.
    ax : Axes or sequence of Axes, optional
        One Axes, which is divided among the heads, or one for each head.

    Returns
    -------
    Figure

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> power = {"AF7": 4.1, "AF8": 5.3, "TP9": 7.0, "TP10": 6.2}
    >>> figure = plot_topomap(power, label="Alpha power (µV²)", ax=Figure().subplots())
    """
    check_alpha(alpha)
    cells, name = read_values(_by_channel(values, ch_names), contrast)
    if not (drawn := is_channel(cells)).any():
        raise ValueError(
            "No value belongs to a single channel, as `de/alpha/F3` or `F3` would. Draw links "
            "such as `plv/theta/F3~F4` with `plot_connectivity`."
        )
    rows = make_panels(cells[drawn], measure=measure, band=band)
    cells = pd.concat([panel.cells for row in rows for panel in row])
    places = project(cells["site"], "A scalp map")
    tested = "q" in cells
    colours = _colour_scale(cells["value"].to_numpy(), tested, limits)
    caption = f"★ q < {alpha:g}, corrected for false discoveries" if tested else ""
    figure, heads = lay_out(rows, ax, colours, name if label is None else label, caption)
    for panel, head in heads:
        own = {site: places[site] for site in panel.cells["site"]}
        points = np.array(list(own.values()))
        if (same := np.triu(cdist(points, points) == 0, 1)).any():
            twins = np.array(list(own))[np.argwhere(same)[0]]
            raise ValueError(f"Channels {listing(twins)} lie at one place. Leave one of them out.")
        _paint(head, panel.cells["value"].to_numpy(), points, colours)
        draw_head(head, own, panel.title, show_names)
        if tested:
            stars = points[panel.cells["q"].to_numpy() < alpha]
            size = 9 if len(points) <= 32 else 6.5
            head.plot(*stars.T, "*", ms=size, mfc="white", mec="k", mew=0.6, zorder=6, gid="stars")
    return figure


def _by_channel(values: Any, ch_names: Sequence[str] | None) -> Any:
    if isinstance(values, pd.Series | pd.DataFrame | Mapping):
        if ch_names is not None:
            raise ValueError("`ch_names` is for arrays; these values have names of their own.")
        return values
    if ch_names is None or np.shape(values) != (len(ch_names),):
        raise ValueError(
            f"An array needs `ch_names`, with one value for each; got shape {np.shape(values)} "
            f"and {0 if ch_names is None else len(ch_names)} names."
        )
    return pd.Series(np.asarray(values), index=list(ch_names))


def _colour_scale(values: Floats, signed: bool, limits: Any) -> ScalarMappable:
    low, high = (values.min(), values.max()) if limits is None else limits
    if limits is not None and not low < high:
        raise ValueError(f"`limits` must be (low, high), with low below high; got {limits!r}.")
    if limits is None and (signed or low < 0 < high or low == high):
        high = max(-low, high) or 1.0
        low = -high
    return ScalarMappable(Normalize(low, high), "RdBu_r" if low == -high else "viridis")


def _paint(ax: Axes, values: Floats, points: Floats, colours: ScalarMappable) -> None:
    """Fill the scalp with MNE's interpolation, as far as the electrodes reach."""
    from mne.viz import plot_topomap as interpolate

    scalp = Circle((0, 0), 1, facecolor="#dedede", linewidth=0, zorder=-1)
    ax.add_patch(scalp)
    if len(values) == 1:
        image = ax.imshow(
            np.full((_PIXELS, _PIXELS), values[0]), extent=(-1, 1, -1, 1), origin="lower"
        )
    else:
        bare = {"sensors": False, "contours": 0, "outlines": None, "show": False}
        # A cubic surface overshoots, and would put peaks where no electrode is.
        grid = {"res": _PIXELS, "sphere": 1.0, "image_interp": "linear"}
        image = interpolate(values, points, axes=ax, **grid, **bare)[0]
    left, right, bottom, top = image.get_extent()
    pixels = np.stack(
        np.meshgrid(np.linspace(left, right, _PIXELS), np.linspace(bottom, top, _PIXELS)), -1
    )
    nearest = cdist(pixels.reshape(-1, 2), points).min(axis=1).reshape(_PIXELS, _PIXELS)
    image.set(
        cmap=colours.cmap,
        norm=colours.norm,
        alpha=np.clip((_GONE - nearest) / (_GONE - _FULL), 0, 1),
        interpolation="bilinear",
        clip_path=scalp,
    )
