"""Telling electrodes from everything else that a recorder writes."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._core._channels import canonical, is_electrode, tidy
from .._core._messages import listing

_EAR = "(a[12]|m[12])"
_BY_NAME = {
    "eog": re.compile(r"eog|^(lo|io|so)[12]$|^(loc|roc|heo|veo)\b"),
    "ecg": re.compile(r"ecg|ekg"),
    "emg": re.compile(r"emg"),
    "misc": re.compile(
        rf"^{_EAR}-{_EAR}$|^(cq|eq|hsi|pm|pow|exg\d|erg\d|ref$|gnd|cms|drl|(-\d+)?$)"
        r"|aux|acc|gyro|batter|count|interpol|marker|trig|status|event|stim|sync|time|index|sample"
        r"|label|class|subject|trial|epoch|gsr|eda|resp|plet|temp|ppg|pulse|spo2|raw_?cq|unnamed"
        r"|^(id|y)$|target|emotion|valence|arousal|dominance|liking|rating|session"
    ),
}
_REFERENCED = re.compile(rf"(.+?)\s*[-:]\s*(ref|le|ar|avg?|car|{_EAR}+)", re.IGNORECASE)
_LIKE_A_SITE = re.compile(r"[afpctoin]{1,4}(\d{1,2}|z)h?")
NUMBERED = re.compile(r"(eeg|exg|ch|chan|channel|exg channel|[a-h])?[ _-]?\d+")


def guess_types(names: Sequence[str], placed: Sequence[bool] | None = None) -> list[str]:
    """Return MNE's channel type for each name; ``placed`` marks those with a known position."""
    keys = [canonical(name) for name in names]
    kinds = [next((k for k, rule in _BY_NAME.items() if rule.search(key)), "") for key in keys]
    undecided = [i for i, kind in enumerate(kinds) if not kind]
    sites = {i for i in undecided if is_electrode(re.split("[-:]", keys[i])[0])}
    numbered = {i for i in undecided if NUMBERED.fullmatch(keys[i])} - sites
    # Beside named sites, a few numbered inputs are spare ones; a whole series is the cap itself.
    electrodes = sites | numbered if len(numbered) > len(sites) else sites
    for i in undecided:
        likely = _LIKE_A_SITE.fullmatch(keys[i]) or (placed is not None and placed[i])
        kinds[i] = "eeg" if i in electrodes or likely or not electrodes else "misc"
    return kinds


def type_channels(recording: Any, path: Path, ch_names: Sequence[str] | None) -> None:
    """Leave only electrodes typed as EEG, under their standard or given names, in place."""
    names, kinds = recording.ch_names, recording.get_channel_types()
    placed = [bool(np.nan_to_num(ch["loc"][:3]).any()) for ch in recording.info["chs"]]
    # MNE calls a channel EEG for want of knowing better; its other types come from the file.
    for i, guess in enumerate(guess_types(names, placed)):
        if kinds[i] == "eeg" or (kinds[i] == "misc" and guess == "eog"):
            kinds[i] = guess
    eeg = [i for i, kind in enumerate(kinds) if kind == "eeg"]
    spelled = [_site(name) if i in eeg else name for i, name in enumerate(names)]
    repeats = Counter(spelled)
    spelled = [new if repeats[new] == 1 else old for new, old in zip(spelled, names, strict=True)]
    if ch_names is not None:
        _apply_names(ch_names, spelled, kinds, eeg, path)
    if "eeg" not in kinds:
        raise ValueError(
            f"{path} has no EEG electrode among its channels: {listing(names, 20)}. "
            "If some are electrodes, name them with `ch_names`."
        )
    changes = zip(names, kinds, recording.get_channel_types(), strict=True)
    recording.set_channel_types(
        {name: new for name, new, old in changes if new != old}, on_unit_change="ignore"
    )
    recording.rename_channels(dict(zip(names, spelled, strict=True)))


def _site(name: str) -> str:
    """Return ``Fp1`` for ``EEG FP1-REF``."""
    found = _REFERENCED.fullmatch(name.strip())
    return tidy(found[1] if found and is_electrode(found[1]) else name)


def _apply_names(
    given: Sequence[str], names: list[str], kinds: list[str], eeg: list[int], path: Path
) -> None:
    """Choose the electrodes if the file has all the given names, and otherwise rename them."""
    at = {canonical(name): i for i, name in enumerate(names)}
    found = [at.get(canonical(name)) for name in given]
    if None not in found:
        for i, kind in enumerate(kinds):
            kinds[i] = "eeg" if i in found else "misc" if kind == "eeg" else kind
    # A name that the file has at another place would swap two electrodes unnoticed.
    elif len(given) == len(eeg) and all(f in (None, i) for f, i in zip(found, eeg, strict=True)):
        for i, name in zip(eeg, given, strict=True):
            names[i] = tidy(name)
            if (kind := guess_types([name])[0]) != "eeg":
                kinds[i] = kind
    else:
        raise ValueError(
            f"`ch_names` ({listing(given, 20)}) does not fit {path}, whose {len(eeg)} EEG channels "
            f"are {listing((names[i] for i in eeg), 20)}. Give some of these names to choose "
            f"among them, or {len(eeg)} new names in the file's order."
        )
