"""``skeeg evaluate``: a recipe's score on new people."""

from typing import Any

import click

from ._options import (
    TABLE_HELP,
    check_apart,
    named_file,
    recipe_options,
    report_option,
    study_options,
)
from ._study import prepare, score

_SPLITS = ("subject", "loso", "loo", "subject_stimulus", "trial", "within", "session")


def _read_cv(ctx: click.Context, param: click.Parameter, text: str) -> str | int:
    if text.isdecimal() and int(text) > 1:
        return int(text)
    if (name := text.replace("-", "_")) not in _SPLITS:
        raise click.BadParameter(
            f"{text!r} is not {', '.join(_SPLITS)} or a number of folds above 1."
        )
    return name


cv_option = click.option(
    "--cv",
    default="subject",
    show_default=True,
    metavar="SPLIT",
    callback=_read_cv,
    help="What to hold out: subject (5 folds), a number of folds of subjects, loso or loo (one "
    "subject at a time), subject_stimulus or trial; or, with a model for each person, within "
    "(their trials) or session.",
)


@click.command(epilog=TABLE_HELP)
@click.argument("table")
@recipe_options
@cv_option
@click.option(
    "--permutations",
    type=click.IntRange(0),
    default=0,
    metavar="N",
    help="Permute the labels N times, for a p-value.",
)
@click.option("--json", "json_file", metavar="FILE", callback=named_file, help="Store the result.")
@report_option
@study_options
def evaluate(
    table: str,
    cv: str | int,
    permutations: int,
    json_file: str | None,
    report: str | None,
    **options: Any,
) -> None:
    """Score a recipe on held-out people, calibrated and strict."""
    check_apart([json_file, report], [table])
    model, X, y = prepare(table, options, cv)
    result = score(model, X, y, options, cv=cv, n_permutations=permutations)
    click.echo(result.summary())
    for path, write in ((json_file, result.to_json), (report, result.to_html)):
        if path:
            write(path)
            click.echo(f"Wrote {path}", err=True)
