"""Holding JSON and XML to the limits on nesting and memory."""

import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any
from xml.parsers import expat

from .._core._memory import check_memory
from ._limits import check_containers, check_depth, too_deep


def parse_json(
    raw: bytes, source: Path | str, hook: Callable[[dict[str, Any]], Any] | None = None
) -> Any:
    """Return the content of JSON that is within the limits. ``hook`` sees each object."""
    n_values = sum(map(raw.count, (b",", b"[", b"{")))
    check_memory(2 * len(raw) + 50 * n_values, f"Reading {source}", "Check the file.")
    try:
        content = json.loads(raw, object_hook=hook)
    except RecursionError:
        raise too_deep(source) from None
    check_containers(content, source)
    return content


def check_xml(stream: IO[bytes], file: Path) -> None:
    """Refuse XML that is nested too deeply, or could grow as it is read.

    Its other faults are left to its reader.
    """
    depth = 0

    def enter(*element: Any) -> None:
        nonlocal depth
        check_depth(depth := depth + 1, file)

    def leave(name: str) -> None:
        nonlocal depth
        depth -= 1

    def declare(*entity: Any) -> None:
        raise ValueError("its XML declares entities, which can unpack to any size")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = enter, leave
    parser.EntityDeclHandler = declare
    with suppress(expat.ExpatError):
        while block := stream.read(2**20):
            parser.Parse(block)
