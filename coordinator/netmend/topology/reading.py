"""This module defines the options that say how to read a topology or trace file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from netmend.errors import InputError


@dataclass(frozen=True)
class Reading:
    """The options with which a user says how to read a file, where its content leaves that open."""

    format: str | None = None
    weight: str | None = None
    encoding: str | None = None
    columns: str | Sequence[str | int] | None = None
    """This names the table's columns for a link's two ends, and optionally for its weight. Each is
    a heading or a column number from 1."""
    header: bool | None = None
    sheet: str | int | None = None
    merge_ports: bool | None = None
    """This says whether an end such as `r1:eth0` is read as the node `r1`."""

    def refuse_table_options(self, why: str) -> None:
        """Raise an error if an option for tables was given for a file that is not a table. Ignoring
        the option would hide the user's mistake."""
        if self.header is not None:
            raise InputError(f"--{'' if self.header else 'no-'}header is for a table, and {why}")
        if self.columns is not None:
            raise InputError(f"--columns is for a table of links, and {why}")
