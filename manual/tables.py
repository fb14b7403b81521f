"""Writes Markdown that reads the same in the repository and on the site."""

from collections.abc import Iterable, Sequence


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a Markdown table, or "" without rows.

    A cell may hold line breaks and vertical bars.
    """
    if not (lines := list(map(_row, rows))):
        return ""
    return "\n".join([_row(header), "|---" * len(header) + "|", *lines])


def paragraphs(*texts: str | None) -> str:
    return "\n\n".join(filter(None, texts))


def _row(cells: Sequence[str]) -> str:
    return "| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in cells) + " |"
