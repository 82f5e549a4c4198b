"""Links between channels, drawn on the head."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch
from numpy.typing import ArrayLike

from .._core._messages import check_choice, check_count
from ._head import draw_head, lay_out, project
from ._panels import Panel, check_alpha, is_link, make_panels, read_values

# Measures whose sign says which channel leads.
_DIRECTED = ("psi",)
# The pale ends of these maps would vanish on white.
_ONE_SIGN = ListedColormap(colormaps["viridis_r"](np.linspace(0.15, 1, 256)))
_TWO_SIGNS = ListedColormap(colormaps["RdBu_r"](np.r_[0:0.36:128j, 0.64:1:128j]))


def plot_connectivity(
    values: pd.Series | pd.DataFrame | Mapping[str, float] | ArrayLike,
    *,
    ch_names: Sequence[str] | None = None,
    measure: str | Sequence[str] | None = None,
    band: str | Sequence[str] | None = None,
    contrast: Sequence[Any] | None = None,
    alpha: float = 0.05,
    max_links: int | None = 30,
    directed: bool | None = None,
    label: str | None = None,
    show_names: bool | None = None,
    ax: Axes | Sequence[Axes] | None = None,
) -> Figure:
    """Draw links between channels on the head, one head for each band.

    Parameters
    ----------
    values : Series, mapping, DataFrame or array-like
        Values by feature name (``plv/theta/F3~F4``) or by pair (``F3~F4``); the table of
        ``compare_conditions``, whose significant links are drawn by their t-values; or a
        matrix of shape (n_channels, n_channels), from row to column. Zeros are not drawn.
    ch_names : sequence of str, optional
        Electrodes of the 10-05 system, for a matrix.
    measure, band : str or sequence of str, optional
        Draw only these. Each measure gets a row of heads.
    contrast : (condition, reference), optional
        Draw only this pair of conditions, in either order. Each pair gets a row of heads.
    alpha : float, default=0.05
        A tested link is drawn if its ``pair_q`` is below this.
    max_links : int or None, default=30
        The most links on one head. The strongest are kept, and the title says of how many.
    directed : bool, optional
        Draw arrows: from ``F3`` to ``F4`` where ``F3~F4`` is positive, and back where it is
        negative. By default for the phase slope index and for a matrix that is not symmetric.
    label : str, optional
        The quantity and its unit, for the colour bar. By default the name of the Series.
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
    >>> links = {"psi/theta/F3~P7": 0.4, "psi/theta/F4~P8": -0.1}
    >>> figure = plot_connectivity(links, label="Phase slope index", ax=Figure().subplots())
    """
    check_alpha(alpha)
    check_choice("directed", directed, (None, True, False))
    if max_links is not None:
        check_count("max_links", max_links)
    if not isinstance(values, pd.Series | pd.DataFrame | Mapping):
        values, directed = _read_matrix(values, ch_names, directed)
    elif ch_names is not None:
        raise ValueError("`ch_names` is for arrays; these values have names of their own.")
    cells, name = read_values(values, contrast)
    if not (links := is_link(cells)).any():
        raise ValueError(
            "No value belongs to two channels, as `plv/theta/F3~F4` would. Draw values of single "
            "channels with `plot_topomap`."
        )
    rows = make_panels(cells[links], measure=measure, band=band)
    sites = pd.concat([panel.cells["site"] for row in rows for panel in row])
    places = project((end for site in sites.unique() for end in site.split("~", 1)), "A link")
    rows = [[_select(panel, alpha, max_links, directed) for panel in row] for row in rows]
    shown = pd.concat([panel.cells for row in rows for panel in row])

    tested = "q" in shown
    only_arrows = len(shown) > 0 and shown["arrow"].all()
    top = shown["value"].abs().max() if len(shown) else 1.0
    if (shown["value"] < 0).any() or (tested and not only_arrows):
        colours = ScalarMappable(Normalize(-top, top), _TWO_SIGNS)
    else:
        colours = ScalarMappable(Normalize(0, top), _ONE_SIGN)
    notes = [f"Links with q < {alpha:g}, corrected for false discoveries"] if tested else []
    if tested and only_arrows:
        name = f"Size of {name}"
    if shown["arrow"].any():
        notes.append("Arrows: the way in which flow rises" if tested else "Arrows: from the leader")
    figure, heads = lay_out(rows, ax, colours, name if label is None else label, "\n".join(notes))
    for panel, head in heads:
        draw_head(head, places, panel.title, show_names)
        for site, value, arrow in panel.cells[["site", "value", "arrow"]].to_numpy()[::-1]:
            start, end = (tuple(places[name]) for name in site.split("~", 1))
            # Bending inwards, and further one way than the other, keeps apart links that run
            # along the rim, along one line or in opposite ways.
            bend = -0.2 if start[0] * end[1] > start[1] * end[0] else 0.3
            link = FancyArrowPatch(
                start,
                end,
                arrowstyle="-|>" if arrow else "-",
                connectionstyle=f"arc3,rad={bend}",
                mutation_scale=12,
                shrinkA=1,
                shrinkB=2,
                color=colours.cmap(colours.norm(value)),
                linewidth=0.4 + 1.4 * abs(value) / top,
                gid=site,
                in_layout=False,
            )
            head.add_artist(link)
    return figure


def _select(panel: Panel, alpha: float, max_links: int | None, directed: bool | None) -> Panel:
    """Keep the links to draw, strongest first, with each arrow turned to a positive value."""
    cells = panel.cells[panel.cells["value"] != 0]
    if "q" in cells:
        cells = cells[cells["q"] < alpha]
    count = len(cells)
    cells = cells.sort_values("value", key=lambda value: -value.abs(), kind="stable")[:max_links]
    arrow = panel.measure.split(".")[-1] in _DIRECTED if directed is None else directed
    if arrow:
        turned = ["~".join(site.split("~", 1)[::-1]) for site in cells["site"]]
        cells = cells.assign(
            site=np.where(cells["value"] < 0, turned, cells["site"]), value=cells["value"].abs()
        )
    tally = f" ({len(cells)} of {count})" if len(cells) < count else "" if count else " (none)"
    first, *rest = panel.title.split("\n")
    title = "\n".join([(first + tally).strip(), *rest])
    return replace(panel, title=title, cells=cells.assign(arrow=arrow))


def _read_matrix(
    values: Any, ch_names: Sequence[str] | None, directed: bool | None
) -> tuple[pd.Series, bool]:
    matrix = np.asarray(values, dtype=float)
    if ch_names is None or matrix.shape != (len(ch_names),) * 2:
        raise ValueError(
            f"A matrix needs `ch_names`, with a row and a column for each; got shape "
            f"{matrix.shape} and {0 if ch_names is None else len(ch_names)} names."
        )
    others = ~np.eye(len(matrix), dtype=bool)
    forth, back = matrix[others], matrix.T[others]
    symmetric, opposed = (np.allclose(forth, b, atol=0, equal_nan=True) for b in (back, -back))
    starts, ends = np.nonzero(np.triu(others) if symmetric or opposed else others)
    names = [f"{a}~{b}" for a, b in np.asarray(ch_names)[np.column_stack([starts, ends])]]
    return pd.Series(matrix[starts, ends], names), not symmetric if directed is None else directed
