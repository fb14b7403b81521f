"""Writes the table of changes from their definitions in `model/changes/kinds.py`."""

import inspect

from manual.tables import table
from netmend.model.changes import KINDS


def kinds() -> str:
    rows = [
        (f"`{one.usage}`", " ".join((inspect.getdoc(one) or "").split())) for one in KINDS.values()
    ]
    return table(("Change", "Meaning"), rows)
