"""Channel names and positions."""

import re
from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from ._messages import listing

_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
# SEED's cerebellar electrodes lie below O1 and O2, where the 10-05 system has I1 and I2.
_PLACED_AS = {"CB1": "I1", "CB2": "I2"}
_PREFIX = re.compile(r"^eeg[\s._:-]+(?=\S)", re.IGNORECASE)


@lru_cache(maxsize=4096)
def canonical(name: str) -> str:
    """Return the key by which a name matches: no case, ``EEG`` prefix, padding or old name."""
    key = _PREFIX.sub("", name.strip()).rstrip(".").casefold()
    return _OLD_NAMES.get(key, key)


def is_electrode(name: str) -> bool:
    """Tell whether ``name`` is a site of the 10-05 system, the ears and mastoids included."""
    return canonical(name) in _montage()


def tidy(name: str) -> str:
    """Return an electrode's standard spelling (``EEG FP1`` is ``Fp1``); others stay as they are."""
    return _montage()[canonical(name)][0] if is_electrode(name) else name


def match(wanted: Sequence[str], available: Sequence[str], who: str) -> list[int]:
    """Return the position in ``available`` of each wanted channel."""
    index = {canonical(name): i for i, name in enumerate(available)}
    if missing := [name for name in wanted if canonical(name) not in index]:
        raise ValueError(
            f"{who} needs channel {listing(missing, 20)}, which the data lack. "
            f"They have {listing(available, 20)}. Use only channels that all recordings share."
        )
    return [index[canonical(name)] for name in wanted]


def positions(ch_names: Sequence[str], who: str) -> NDArray[np.float64]:
    """Return unit vectors to the electrodes: x to the right ear, y to the nose, z up."""
    if unknown := [name for name in ch_names if not is_electrode(name)]:
        raise ValueError(
            f"{who} needs electrode positions, and none is known for {listing(unknown, 20)}. "
            "Give channels their 10-20 names (such as Fp1 or Cz), or leave these out with `pick`."
        )
    return np.array([_montage()[canonical(name)][1] for name in ch_names])


@cache
def _montage() -> dict[str, tuple[str, NDArray[np.float64]]]:
    import mne

    builtin = mne.channels.get_builtin_montages()
    kind = "colin27_1005" if "colin27_1005" in builtin else "standard_1005"
    sites = dict(mne.channels.make_standard_montage(kind).get_positions()["ch_pos"])
    sites |= {name: sites[like] for name, like in _PLACED_AS.items()}
    # Scalp maps and splines expect the ring through Fpz, T7, Oz and T8 to be level, 18 degrees
    # above the equator, so directions are taken in the frame that this ring and Cz define.
    ring = np.mean([sites[name] for name in ("Fpz", "T7", "Oz", "T8")], axis=0)
    up = sites["Cz"] - ring
    axes = np.column_stack([sites["T8"] - sites["T7"], sites["Fpz"] - sites["Oz"], up])
    elevation = np.radians(18)
    scale = np.array([2 * np.cos(elevation), 2 * np.cos(elevation), 1 - np.sin(elevation)])
    placed = {}
    for name, site in sites.items():
        if name.casefold() not in _OLD_NAMES:
            vector = np.linalg.solve(axes, site - ring) * scale + (0, 0, np.sin(elevation))
            placed[canonical(name)] = (name, vector / np.linalg.norm(vector))
    return placed
