"""A program written against a release keeps working: its names, flags and digests hold."""

import importlib
import json
from enum import EnumType
from functools import reduce
from pathlib import Path

import pytest

import surface
from netmend_node import Changes
from processes import netmend_json

RELEASES = ["3aef3fe", "87815c0"]


def pinned(release, table):
    return json.loads((Path(__file__).with_name(release) / f"{table}.json").read_text())


def rows_of(table):
    """The rows of every release. A row that two releases share stands once."""
    rows = (row for release in RELEASES for row in pinned(release, table).items())
    return [pytest.param(*row, id=row[0]) for row in {str(row): row for row in rows}.values()]


def takes_every_old_call(old, new):
    """Old parameters keep their kind, default and place. New ones are optional."""
    positional = [one for one in old if one[1].startswith("POSITIONAL")]
    added = [one for one in new if one not in old]
    return (
        all(one in new for one in old)
        and new[: len(positional)] == positional
        and all(default is not None or kind.startswith("VAR") for _, kind, default in added)
    )


def find(path):
    module, _, dotted = path.partition(":")
    *owners, name = dotted.split(".")
    owner = reduce(getattr, owners, importlib.import_module(module))
    if not name or name in getattr(owner, "__dataclass_fields__", ()):
        return None
    return getattr(owner, name)


@pytest.mark.parametrize("release", RELEASES)
def test_every_exported_name_is_there_and_takes_the_same_calls(release):
    names = pinned(release, "names")
    found = {path: find(path) for path in names}
    changed = {
        path: (old, surface.parameters(found[path]))
        for path, old in names.items()
        if old is not None
        and not isinstance(found[path], EnumType)
        and not takes_every_old_call(old, surface.parameters(found[path]) or [])
    }
    assert not changed


@pytest.mark.parametrize("new", ["a", "b, a", "a, b=2", "a, b=1, *, c", "a, *, b=1"])
def test_a_changed_signature_is_noticed(new):
    old, new = (surface.parameters(eval(f"lambda {text}: 0")) for text in ("a, b=1", new))
    assert not takes_every_old_call(old, new)


def test_changes_unpack_as_five_values():
    assert Changes._fields == ("lost", "gained", "reweighted", "started", "new_stage")


@pytest.mark.parametrize(("command", "flags"), rows_of("flags"))
def test_every_flag_is_there_with_its_default(command, flags):
    now = surface.flags(command)
    assert {flag: now.get(flag) for flag in flags} == flags


@pytest.mark.parametrize(("arguments", "digest"), rows_of("digests"))
def test_the_protocols_keep_their_digests(arguments, digest):
    assert surface.digest(arguments) == digest


def test_the_demo_keeps_its_digest():
    assert netmend_json("demo", "--engine", "memory")["digest"].startswith("f6efb5f748d3678a")
