"""Sets the Matplotlib style that all figures share, and saves figures to files."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from netmend.errors import InputError
from netmend.store.exports import write_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE: Any = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "netmend",
    "pdf.fonttype": 42,
    "text.usetex": False,
    "font.size": 8,
}
_UNDATED = {".svg": {"Date": None, "Creator": None}, ".pdf": {"CreationDate": None}, ".png": {}}


def require_figure_file(path: Path | None, *others: str) -> None:
    if path and path.suffix.lower() not in (*_UNDATED, *others):
        raise InputError(f"{path}: a plot is a {', '.join([*others, '.png'])}, .svg or .pdf file")


@contextmanager
def paper_style() -> Iterator[None]:
    """Make Matplotlib save text as text, and not read a name with dollar signs as a formula."""
    from matplotlib import rc_context

    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def save(figure: Figure, path: Path) -> None:
    data, suffix = io.BytesIO(), path.suffix.lower()
    with paper_style():
        figure.savefig(data, format=suffix[1:], dpi=250, metadata=_UNDATED[suffix])
    write_file(path, data.getvalue())
