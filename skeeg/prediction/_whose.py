"""Whose stored state a signal is labelled with."""

from typing import Any

from .._core._ids import Ids, sitting_ids
from .._core._messages import listing, warn
from .._core._pipeline._personal import personal_part
from .._core._pipeline._walk import is_personal, needs_baseline, per_subject_stages


def labelled_sittings(model: Any) -> list[str]:
    """Return the sittings whose calibration had labels."""
    return list(getattr(personal_part(model), "people_", ()))


def latest_sittings(model: Any) -> list[str]:
    """Return the sittings of the latest calibration."""
    parts = (personal_part(model), *per_subject_stages(model))
    return next(filter(None, (getattr(part, "calibrated_", None) for part in parts)), [])


def known_sittings(model: Any) -> list[str]:
    """Return the sittings for which the model holds anything of their own."""
    stored = (name for stage in per_subject_stages(model) for name in getattr(stage, "states_", ()))
    return list(dict.fromkeys([*labelled_sittings(model), *latest_sittings(model), *stored]))


def fresh_subject(model: Any) -> str:
    """Return a subject id for which ``model`` holds no state."""
    subject, known = "new", known_sittings(model)
    while subject in known:
        subject += "'"
    return subject


def named_sitting(model: Any, subject: Any, session: Any, calibrates: bool) -> str:
    """Return the name of a sitting that the model knows, or is about to be calibrated on."""
    [name] = Ids.build(1, subject=subject, session=session).sittings()
    if (known := known_sittings(model)) and not calibrates and name not in known:
        raise ValueError(
            f"The model holds no state for subject {name}, only for {listing(known)}. Name one of "
            "those with `subject` and `session`, give `calibration`, or leave `subject` out."
        )
    return name


def recorded_sitting(model: Any, subject: Any, session: Any, calibrates: bool) -> str:
    """Return whose a recording is taken to be: a new person's, unless someone is named."""
    if subject is not None or session is not None:
        return named_sitting(model, subject, session, calibrates)
    if not calibrates:
        warn_of_unused_calibration(model)
    return "" if is_personal(model) else fresh_subject(model)


def warn_of_unused_calibration(model: Any) -> None:
    """Say how to use a calibration that a new person's rows will not get."""
    if unused := sorted({*labelled_sittings(model), *latest_sittings(model)} - {""}):
        ids = sitting_ids(unused[0])
        options = " and ".join(f"`{name}` {value}" for name, value in ids.items() if value)
        warn(
            "calibration",
            f"The model was calibrated on subject {listing(unused)}, and a recording is taken "
            f"for a new person's. If it is theirs, give {options}; otherwise give this "
            "person's recordings as `calibration`.",
        )


def check_has_baseline(model: Any, sitting: str, remedy: str) -> None:
    """Raise if the model needs a resting baseline, and holds none for this sitting."""
    if needs_baseline(model) and sitting not in known_sittings(model):
        raise ValueError(
            "This model needs the person's resting baseline, and holds none for a new person. "
            f"Give {remedy} as `calibration`, or name a `subject` whom it knows."
        )


def live_sitting(model: Any, subject: Any, session: Any, calibrates: bool) -> tuple[str, bool]:
    """Return whose a live signal is taken to be, and whether the model knows them."""
    if subject is not None or session is not None:
        return named_sitting(model, subject, session, calibrates), bool(known_sittings(model))
    latest = [] if calibrates else latest_sittings(model)
    if len(latest) > 1:
        raise ValueError(
            f"The model was calibrated on {listing(latest)}. Say whose signal this is with "
            "`subject=` and `session=`."
        )
    if latest or (is_personal(model) and not calibrates):
        return (latest or [""])[0], True
    return fresh_subject(model), False
