"""``skeeg train``: score a recipe, fit it on everyone, and store it."""

from typing import Any

import click

from ._evaluate import calibration_option, cv_option, smooth_option
from ._options import TABLE_HELP, check_apart, named_file, recipe_options, study_options
from ._study import prepare, score


@click.command(epilog=TABLE_HELP)
@click.argument("table")
@click.option(
    "-o",
    "--output",
    metavar="MODEL",
    required=True,
    callback=named_file,
    help="The model file to write, such as model.skeeg.",
)
@recipe_options
@cv_option
@calibration_option
@smooth_option
@study_options
def train(
    table: str,
    output: str,
    cv: str | int,
    calibration_trials: int,
    smooth: float | None,
    **options: Any,
) -> None:
    """Score a recipe, then fit it on all rows and save it."""
    from ..io._model._file import save_model

    check_apart([output], [table])
    model, X, y = prepare(table, options, cv)
    result = score(
        model, X, y, options, cv=cv, calibration_trials=calibration_trials, smooth=smooth
    )
    click.echo(result.summary())
    save_model(model.fit(X, y), output, evaluation=result, step=options["step"])
    click.echo(f"Wrote {output}", err=True)
