"""The `examples` command copies the example protocols, tests and topologies into a folder."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from netmend.display.lines import counted
from netmend.store.exports import write_file, writing
from netmend_node.text import printable

_PACKAGE = Path(__file__).resolve().parent.parent
_HOME = _PACKAGE if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent.parent
"""This folder holds examples/ and topologies/. It is the package in an installed wheel, and the
repository's root in a clone.
"""
_SHIPPED = ("examples/[!.]*", "examples/actors/[!.]*", "examples/tests/[!.]*", "topologies/[!.]*")


def examples(
    folder: Annotated[Path, Argument(metavar="DIR", help="Copy them into this folder.")] = Path(),
) -> None:
    """The command makes the folders examples/ and topologies/. It never overwrites a file, so
    delete a file that you have changed to get the original back.
    """
    copied = 0
    for source in sorted(path for pattern in _SHIPPED for path in _HOME.glob(pattern)):
        if not source.is_file():
            continue
        with writing(target := folder / source.relative_to(_HOME)):
            if not (target.exists() or target.is_symlink()):
                target.parent.mkdir(parents=True, exist_ok=True)
                write_file(target, source.read_bytes())
                copied += 1
            elif not (target.is_file() and target.read_bytes() == source.read_bytes()):
                print(printable(f"kept your {target}, which differs from netmend's"))
    print(printable(f"copied {counted(copied, 'file')} into {folder.absolute()}"))
