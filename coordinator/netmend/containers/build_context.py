"""This module finds or makes the folder from which Docker builds netmend's image."""

from __future__ import annotations

import json
import os
import shutil
from importlib.metadata import requires
from pathlib import Path

import netmend_node
from netmend.errors import InputError
from netmend.store.run_directory import RUNS

_BUILD_FILES = ("Dockerfile", "constraints.txt")
"""The wheel carries copies of these build files beside this module, so that an installation without
a checkout can build the image.
"""
_PACKAGES = {
    "coordinator/netmend": Path(__file__).resolve().parent.parent,
    "node/netmend_node": Path(netmend_node.__file__).resolve().parent,
}
_PYPROJECT = """\
[build-system]
requires = ["hatchling>=1.24"]
build-backend = "hatchling.build"

[project]
name = "netmend"
version = "{version}"
dependencies = {dependencies}
scripts = {{ netmend = "netmend.cli:main" }}

[tool.hatch.build.targets.wheel]
packages = {packages}
"""


def build_context(folder: Path) -> str:
    """Return the Docker build context for a Compose file in `folder`.

    The context is a checkout of netmend if there is one, and otherwise a copy of this installation.
    """
    folder = folder.resolve()
    for around in (folder, *folder.parents):
        if _is_checkout(around):
            return os.path.relpath(around, folder)
    origin = _PACKAGES["coordinator/netmend"].parent.parent
    if _is_checkout(origin):
        return str(origin)
    context = RUNS / "image"
    try:
        _copy_installation(folder / context)
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"cannot copy netmend to {folder / context}: {reason}") from None
    return f"./{context}"


def _is_checkout(folder: Path) -> bool:
    return all(os.access(folder / part, os.F_OK) for part in ("Dockerfile", *_PACKAGES))


def _copy_installation(context: Path) -> None:
    """Copy the installed packages into the layout of a checkout, so that the same Dockerfile
    works.
    """
    context.mkdir(parents=True, exist_ok=True)
    (context.parent / ".gitignore").write_text("*\n")
    for place, package in _PACKAGES.items():
        shutil.rmtree(context / place, ignore_errors=True)
        shutil.copytree(package, context / place, ignore=shutil.ignore_patterns("__pycache__"))
    for name in _BUILD_FILES:
        shutil.copyfile(Path(__file__).with_name(name), context / name)
    (context / "README.md").write_text("A copy of netmend, from which Compose builds its image.\n")
    needed = [line for line in requires("netmend") or () if "extra ==" not in line]
    (context / "pyproject.toml").write_text(
        _PYPROJECT.format(
            version=netmend_node.__version__,
            dependencies=json.dumps(needed),
            packages=json.dumps(list(_PACKAGES)),
        )
    )
