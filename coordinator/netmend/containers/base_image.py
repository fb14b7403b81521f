"""Chooses the image on which netmend is installed, if the user names none."""

from __future__ import annotations

import sys

_DOCKERFILES_BASE = "python:3.11-slim"


def host_image() -> str:
    """The official image of the Python that runs this command."""
    major, minor, _, release_level, _ = sys.version_info
    preview = "" if release_level == "final" else "-rc"
    return f"python:{major}.{minor}{preview}-slim"


def base_for(has_own_code: bool) -> str | None:
    """None leaves the Dockerfile's base, on which the built-in protocols are tested.

    The user's own code is only known to load on the Python that has just loaded it.
    """
    if has_own_code and host_image() != _DOCKERFILES_BASE:
        return host_image()
    return None
