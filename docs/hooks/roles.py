"""Shows the docstrings' cross-references, such as :func:`evaluate`, as code in the site."""

import re

import griffe

_ROLE = re.compile(r":(?:class|func|meth|attr|mod):`(?:~[\w.]*\.)?([\w.]+)`")


class Roles(griffe.Extension):
    """Rewrites each docstring as it is loaded."""

    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        """Replace each role by its name."""
        if obj.docstring:
            obj.docstring.value = _ROLE.sub(r"`\1`", obj.docstring.value)
