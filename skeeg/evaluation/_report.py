"""An evaluation as one page that needs no network."""

from collections.abc import Iterable, Iterator, Mapping
from html import escape
from importlib import resources
from string import Template
from typing import Any

import pandas as pd

from .._core._messages import counted
from ..viz._style import printable
from ._audit import remarks
from ._report_figures import audit_figure, class_figures, map_figures, rating_figure, subject_figure
from ._result import Evaluation
from ._summary import (
    ERRORS,
    PROTOCOLS,
    may_leak,
    permutation_remark,
    protocol_remarks,
    scores_of,
    unit_of,
)

_HOW_SPLIT = {
    "subject_stimulus": "Each person was tested by a model trained on other people and stimuli.",
    "subject": "Each person was tested by a model trained on other people only.",
    "groups": "Whole groups were held out. The data do not say whether they are people.",
    "trial": "Whole trials were held out, so the score speaks of these people, not of new ones.",
    "within": "Each person had a model of their own, which was tested on their held-out trials.",
    "session": "Each person had a model of their own, which was tested on a held-out session.",
    "shuffled": "Windows of one trial were on both sides of the split.",
    "rows": "The rows carry no trial ids, so windows of one recording may be on both sides.",
}
_PER_CLASS = {
    "precision": "Precision",
    "recall": "Recall",
    "specificity": "Specificity",
    "f1": "F1",
    "roc_auc": "ROC AUC",
    "n_rows": "Rows",
}


def render(
    result: Evaluation,
    *,
    audit: pd.DataFrame | None = None,
    maps: pd.Series | pd.DataFrame | None = None,
    note: str | None = None,
) -> str:
    """Return the page: the score in words, then the figures, then how to repeat it."""
    title = f"{result._measure} {result.score:.2f} on {PROTOCOLS[result.protocol]}"
    parts = [_tag("p", note, "note")] if note else []
    parts += [_tag("h1", title), *_scores(result), *_protocol(result)]
    if audit is not None:
        parts += _audit(audit)
    if maps is not None:
        parts += [_tag("h2", "Where on the head"), *map_figures(maps)]
    if len(result.subject_scores) > 1:
        parts += [
            _tag("h2", "Person by person" if unit_of(result) == "subject" else "By group"),
            subject_figure(result),
        ]
    if result.classes:
        figures = ['<div class="pair">', *class_figures(result), "</div>"]
        parts += [_tag("h2", "Class by class"), *figures]
        parts.append(_numbers(result.per_class.rename(columns=_PER_CLASS), "Class"))
    else:
        metrics = [[result.metrics[start + name] for name in ERRORS] for start in ("", "dummy_")]
        errors = pd.DataFrame(metrics, ["The model", "The training mean"], list(ERRORS.values()))
        parts += [_tag("h2", "Rating by rating"), rating_figure(result), _numbers(errors, "")]
    parts += _provenance(result.provenance)
    page = resources.files(__package__).joinpath("_report.html").read_text(encoding="utf-8")
    return Template(page).substitute(title=_text(f"{title} | skeeg"), body="\n".join(parts))


def _scores(result: Evaluation) -> Iterator[str]:
    def card(name: str, value: float, detail: str) -> str:
        return f"<div>{_tag('dt', name)}<dd><b>{value:.2f}</b>{_tag('small', detail)}</dd></div>"

    def scored(name: str, part: Evaluation) -> str:
        return card(name, part.score, "95 % interval {:.2f} to {:.2f}".format(*part.interval))

    yield '<dl class="scores">'
    for name, part in scores_of(result).items():
        title = name.capitalize() + " score" * (part is not result.smoothed)
        yield scored("Score" if part is result and name in ("strict", "unchecked") else title, part)
    if result.trial_score is not None and result.trial_score != result.score:
        yield card(
            "Per trial",
            result.trial_score,
            f"after its windows {'vote' if result.classes else 'are averaged'}",
        )
    yield card("Chance", result.chance, "the score of guessing")
    yield "</dl>"


def _protocol(result: Evaluation) -> Iterator[str]:
    table = result.predictions
    counts = {"row": table.index.nunique()}
    if result.protocol != "rows" and "no_trials" not in result._limits:
        counts["trial"] = len(table.drop_duplicates(["subject", "session", "trial"]))
    if (table["subject"] != "").any():
        counts[unit_of(result)] = table["subject"].nunique()
    rows, *units = (counted(number, noun) for noun, number in counts.items())
    tested = f"{rows} ({', '.join(units)})" if units else rows
    folds = "a test set" if "fixed" in result._limits else counted(table["fold"].nunique(), "fold")
    sentences = [
        f"The model was tested on {tested} in {folds}.",
        _HOW_SPLIT[result.protocol],
    ]
    if result.classes:
        sentences.append(
            "Balanced accuracy is the share of rows labelled correctly, averaged over the "
            f"{len(result.classes)} classes."
        )
    sentences += protocol_remarks(result)
    if result.calibration_trials:
        sentences += ["The calibrated score leaves those labels unused."] * (
            "calibrated" in scores_of(result)
        )
    elif result.calibrated:
        sentences.append(
            "The score is calibrated: the model adapted to each tested person's unlabelled rows, "
            "so it needs such rows, from a mix of conditions, of anyone new."
        )
    source = "other tested trials" if "smoothed" in result._limits else "the tested rows"
    if "strict" in scores_of(result) and result.strict:
        sentences.append(f"The strict score learns nothing from {source}.")
    elif result._is_strict and not may_leak(result):
        sentences.append(f"No stage adapted to {source}.")
    if result.p_value is not None:
        sentences.append(permutation_remark(result))
    yield _tag("p", " ".join(sentences))

    if result.protocol == "shuffled":
        leak = "This score leaks: a model can earn it by recognising recordings. Do not report it."
        yield _tag("p", leak, "alert")
    elif may_leak(result):
        yield _tag("p", "This score may leak: read the warnings before you report it.", "alert")
    if result.interval[0] <= result.chance:
        doubt = "The interval does not lie above chance, so these data show no skill."
        yield _tag("p", doubt, "alert")
    notes = [note for note in result.notes if not note.endswith(tuple(result.warnings))]
    for heading, texts in (("Warnings", result.warnings), ("What limits this score", notes)):
        if texts:
            yield _tag("h3", heading)
            yield _list(texts)


def _audit(table: pd.DataFrame) -> Iterator[str]:
    figure = audit_figure(table)
    yield _tag("h2", "Is the score real?")
    if verdict := table.attrs.get("verdict"):
        yield _tag("p", verdict)
    yield figure
    if said := remarks(table):
        yield _list(said)
    shown = table.filter(["score", "low", "high", "chance", "calibrated", "tested_on"])
    shown = shown.rename(columns=lambda name: name.replace("_", " ").capitalize())
    yield f"<details><summary>The numbers</summary>{_numbers(shown, 'Protocol')}</details>"


def _provenance(facts: Mapping[str, Any]) -> Iterator[str]:
    if not facts:
        return
    yield _tag("h2", "To repeat it")
    yield _tag("pre", facts.get("model", ""))
    if parameters := facts.get("parameters"):
        yield f"<details><summary>Every parameter</summary>{_facts(parameters)}</details>"
    yield _tag("h3", "Data and folds")
    yield _facts({"Data": facts.get("data", ""), "cv": facts.get("cv", "")})
    yield _tag("h3", "Seeds")
    seeds = facts.get("seeds", {})
    yield _facts(seeds) if seeds else _tag("p", "No step takes a seed.")
    if "None" in seeds.values():
        yield _tag("p", "A step that draws random numbers with a seed of None varies between runs.")
    yield _tag("h3", "Versions")
    yield _tag("p", ", ".join(f"{name} {v}" for name, v in facts.get("versions", {}).items()))


def _text(value: Any) -> str:
    return escape(printable(value))


def _tag(name: str, content: Any, kind: str = "") -> str:
    """Return an element around plain text. All of the user's text reaches the page this way."""
    attribute = f' class="{kind}"' if kind else ""
    return f"<{name}{attribute}>{_text(content)}</{name}>"


def _list(items: Iterable[str]) -> str:
    return f"<ul>{''.join(_tag('li', item) for item in items)}</ul>"


def _facts(facts: Mapping[str, Any]) -> str:
    return _table([_tag("th", name) + _tag("td", value) for name, value in facts.items()], "facts")


def _numbers(table: pd.DataFrame, corner: str) -> str:
    rows = ["".join(_tag("th", name) for name in (corner, *table.columns))]
    for name, *values in table.itertuples(name=None):
        cells = (f"{value:.3f}" if isinstance(value, float) else value for value in values)
        rows.append(_tag("th", name) + "".join(_tag("td", cell) for cell in cells))
    return _table(rows, "numbers")


def _table(rows: list[str], kind: str) -> str:
    cells = "".join(f"<tr>{row}</tr>" for row in rows)
    return f'<div class="table"><table class="{kind}">{cells}</table></div>'
