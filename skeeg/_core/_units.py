"""Units of amplitude."""

_MICROVOLTS_PER = {"v": 1e6, "mv": 1e3, "uv": 1.0, "µv": 1.0, "μv": 1.0, "nv": 1e-3}


def to_microvolts(unit: str) -> float:
    """Return the factor that turns ``unit`` into microvolts."""
    try:
        return _MICROVOLTS_PER[unit.strip().lower()]
    except (KeyError, AttributeError):
        raise ValueError(f"`unit` must be 'V', 'mV', 'uV' or 'nV'; got {unit!r}.") from None
