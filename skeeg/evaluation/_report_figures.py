"""The report's figures, as HTML elements that hold their own pictures."""

import base64
import io
import threading
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from html import escape
from typing import Any

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .. import viz
from ..viz._head import MOST_COLUMNS, grid_size
from ..viz._panels import is_channel, is_link, read_values
from ..viz._predictions import square_side
from ..viz._style import BLUE, GREY, label_axes
from ._result import Evaluation, class_scores
from ._summary import unit_of

Size = tuple[float, float]

# Text stays text, so the browser draws any script; the salt makes the same page each time.
_STYLE: list[Any] = ["default", {"svg.fonttype": "none", "svg.hashsalt": "skeeg"}]
# matplotlib's settings belong to the process, so threads take turns in borrowing them.
_DRAWING = threading.Lock()
_MOST_MAPS = 4
# Sizes are those of the axes, in inches. The picture grows around them to hold the labels.
_WIDE, _NARROW = (6.6, 2.5), (3.0, 2.6)


def audit_figure(table: pd.DataFrame) -> str:
    """Return the scores under each protocol."""
    caption = (
        "The same model under each way of splitting the rows. Striped bars put windows of one "
        "trial on both sides, so a model can earn them by recognising recordings."
    )
    if "subject_random_stimuli" in table.index:
        caption += " The grey bar passes chance only if the model recognises clips."
    return _figure(partial(viz.plot_audit, table), "Scores by protocol", caption, _WIDE, _NARROW)


def subject_figure(result: Evaluation) -> str:
    """Return each subject's score."""
    scores, unit = result.subject_scores, unit_of(result)
    caption = (
        f"{(scores > result.chance).sum()} of {len(scores)} {unit}s score above chance. One "
        f"{unit}'s score rests on few trials, so it is far less certain than the overall one."
    )

    def draw(ax: Any) -> None:
        viz.plot_subject_scores(scores, chance=result.chance, label=result._measure, ax=ax)
        ax.set_xlabel(ax.get_xlabel().replace("Subject", unit.capitalize()))

    return _figure(draw, f"Scores by {unit}", caption, _WIDE, _NARROW)


def class_figures(result: Evaluation) -> Iterator[str]:
    """Yield the confusion matrix and, where the model gives scores, the ROC curves."""
    side = square_side(len(result.classes))
    size = (side, side)
    caption = "What the held-out rows of each class were taken for."
    yield _figure(partial(viz.plot_confusion, result.confusion), "Confusion matrix", caption, size)
    labels = result.predictions["label"]
    scores = class_scores(result.predictions, result.classes)
    if scores is not None and labels.nunique() > 1 and np.isfinite(scores).all():
        draw = partial(viz.plot_roc, labels, scores=scores, classes=result.classes)
        caption = "One class against the rest, over the held-out rows of all folds."
        yield _figure(draw, "ROC curves", caption, size)


def rating_figure(result: Evaluation) -> str:
    """Return each trial's predicted rating against its true one, both less the person's mean."""
    trials = result.predictions.groupby(["subject", "session", "trial"])[
        ["label", "predicted"]
    ].mean()
    own = trials - trials.groupby("subject").transform("mean")

    def draw(ax: Any) -> None:
        for line in (ax.axhline, ax.axvline):
            line(0, color=GREY, linewidth=0.8)
        size, alpha = (4, 0.6) if len(own) < 500 else (2, 0.3)
        ax.plot(*own.to_numpy().T, "o", color=BLUE, ms=size, mew=0, alpha=alpha, rasterized=True)
        label_axes(ax, "True rating", "Predicted rating")

    caption = "Each dot is a trial. Both ratings are less that person's own mean."
    return _figure(draw, "Predicted against true ratings", caption, (3.4, 3.0))


def map_figures(maps: pd.Series | pd.DataFrame) -> Iterator[str]:
    """Yield a row of heads for each measure and contrast, or for those that stand out most."""
    if not isinstance(maps, pd.Series | pd.DataFrame):
        raise TypeError(
            "`maps` must be a Series of values by feature name, or the table of "
            f"`compare_conditions`; got {type(maps).__name__}."
        )
    cells = read_values(maps)[0]
    cells = cells.assign(link=is_link(cells))[is_link(cells) | is_channel(cells)]
    if cells.empty:
        raise ValueError("`maps` has no value for a channel or a link, such as `de/alpha/F3`.")
    rows = [row for _, row in cells.groupby(["link", "measure", "contrast"], sort=False)]
    if len(rows) > _MOST_MAPS:
        rows.sort(key=lambda row: -row["value"].abs().max())
        yield (
            f"<p>These are the {_MOST_MAPS} of {len(rows)} rows of maps with the largest values. "
            "<code>skeeg.viz</code> draws the others.</p>"
        )
    for row in rows[:_MOST_MAPS]:
        link = row["link"].iloc[0]
        caption = "Seen from above, nose up."
        if "q" in row:
            caption += (
                f" {(row['q'] < 0.05).sum()} of {len(row)} features differ between the two "
                "conditions. This describes the data, and need not be what the model uses."
            )
        if not link:
            caption += " Any grey scalp is too far from an electrode to tell."
        plot = viz.plot_connectivity if link else viz.plot_topomap
        sizes = (_heads(row["band"].nunique(), width) for width in (MOST_COLUMNS, 2))
        name = "Links on the head" if link else "Scalp maps"
        yield _figure(partial(plot, maps.iloc[row.index]), name, caption, *sizes)


def _heads(count: int, width: int) -> Size:
    return grid_size([min(width, count - start) for start in range(0, count, width)])


def _figure(
    draw: Callable[..., Any], name: str, caption: str, size: Size, narrow: Size | None = None
) -> str:
    """Return a figure, drawn a second time for small screens if it is too wide for them."""
    source = ""
    if narrow and narrow != size:
        source = f'<source media="(max-width: 40rem)" srcset="{_picture(draw, narrow)}">'
    return (
        f'<figure><picture>{source}<img alt="{name}" src="{_picture(draw, size)}"></picture>'
        f"<figcaption>{escape(caption)}</figcaption></figure>"
    )


def _picture(draw: Callable[..., Any], size: Size) -> str:
    buffer = io.BytesIO()
    with _DRAWING, matplotlib.style.context(_STYLE), warnings.catch_warnings():
        # The browser draws the text, with fonts of its own.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(size)
        draw(ax=figure.add_axes((0, 0, 1, 1)))
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(buffer, format="svg", dpi=130, bbox_inches="tight", metadata=metadata)
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
