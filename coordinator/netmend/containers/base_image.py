"""This module chooses the Docker image on which netmend is installed, if the user names none."""

from __future__ import annotations

import sys

_DOCKERFILES_BASE = "python:3.11-slim"


def host_image() -> str:
    """Return the official Docker image of the Python version that runs this command."""
    major, minor, _, release_level, _ = sys.version_info
    preview = "" if release_level == "final" else "-rc"
    return f"python:{major}.{minor}{preview}-slim"


def base_for(has_own_code: bool) -> str | None:
    """Return the Docker base image, or None to keep the default of the Dockerfile, on which the
    built-in protocols are tested.

    The user's own code gets this machine's Python version, the only one on which it is known to
    load.
    """
    if has_own_code and host_image() != _DOCKERFILES_BASE:
        return host_image()
    return None
