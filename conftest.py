"""Leaves out the docstring examples that need an extra which is not installed."""

from importlib.util import find_spec

collect_ignore_glob = [] if find_spec("skorch") else ["skeeg/models/_eegnet*.py"]
