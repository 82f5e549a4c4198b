"""``skeeg predict``: a stored model's labels for a new recording."""

import sys
from pathlib import Path
from typing import Any

import click

from ._options import check_apart, output_file, reader_options

_PLOT_TYPES = (".png", ".svg", ".pdf")


def _plot_file(ctx: click.Context, param: click.Parameter, path: str | None) -> str | None:
    if path is not None and Path(path).suffix.lower() not in _PLOT_TYPES:
        raise click.BadParameter(f"{path!r} must end in .png, .svg or .pdf.")
    return output_file(ctx, param, path)


@click.command()
@click.argument("model_file", metavar="MODEL")
@click.argument("recording")
@click.argument("more_files", nargs=-1, metavar="[--calibrate FILE...]")
@click.option(
    "--calibrate",
    "calibration_files",
    multiple=True,
    metavar="FILE...",
    help="Recordings of the same person and sitting that together hold a mix of conditions. "
    "They need no labels, and RECORDING may be among them.",
)
@click.option(
    "-o",
    "--output",
    default="-",
    metavar="FILE",
    callback=output_file,
    help="Write the timeline to this CSV file.  [default: standard output]",
)
@click.option(
    "--plot", metavar="FILE", callback=_plot_file, help="Draw the timeline: .png, .svg or .pdf."
)
@click.option(
    "--step",
    type=float,
    metavar="S",
    help="Seconds from one window to the next.  [default: as in training]",
)
@click.option(
    "--trust",
    multiple=True,
    metavar="NAME",
    help="Import a class or function of your own that the model holds, as module.Name.",
)
@reader_options
def predict(
    model_file: str,
    recording: str,
    more_files: tuple[str, ...],
    calibration_files: tuple[str, ...],
    output: str,
    plot: str | None,
    step: float | None,
    trust: tuple[str, ...],
    **reading: Any,
) -> None:
    """Label a recording, window by window and overall."""
    # An option takes one value in click, so the files after the first arrive as arguments.
    if more_files and not calibration_files:
        raise click.UsageError(f"Give one recording at a time; got {more_files[0]!r} as well.")
    files = [*calibration_files, *more_files]
    check_apart([output, plot], [model_file, recording, *files])

    from ..io._csv import write_csv
    from ..io._model_file import load_model
    from ._timeline import draw_timeline, label_recording, summarize

    model = load_model(model_file, trusted=trust)
    timeline = label_recording(model, recording, files, step, reading)
    write_csv(timeline.table, sys.stdout if output == "-" else output)
    click.echo(summarize(timeline, model.info_.scores), err=output == "-")
    if plot:
        draw_timeline(timeline, Path(recording).name, plot)
    for path in (output, plot):
        if path not in (None, "-"):
            click.echo(f"Wrote {path}", err=True)
