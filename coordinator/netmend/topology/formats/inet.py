"""This module reads the output of the Inet topology generator: a line `NODES LINKS`, then rows of
`ID X Y`, and then rows of `A B WEIGHT`."""

from __future__ import annotations

from itertools import islice

from netmend.errors import LineError
from netmend.topology.draft import Draft
from netmend.topology.formats.numbered import check_promise, shortfall, statements, whole

_TELLING_NODES = 1000


def fits(text: str) -> bool:
    """Return whether the text is an Inet file. Its rows look like any weighted links, so the node
    ids must count up and the number of rows must fit the first line."""
    rows = (line.split() for _, line in statements(text, ("#",)))
    nodes, links = map(int, next(rows))
    places = list(islice(rows, min(nodes, _TELLING_NODES)))
    if not places or any(len(row) != 3 for row in places):
        return False
    ids = [row[0] for row in places]
    if all(ids != list(map(str, range(first, first + len(ids)))) for first in (0, 1)):
        return False
    count = len(places) + sum(1 for _ in rows)
    # If the second column has a number too large for a node id, these rows are coordinates and not
    # links. The file is then Inet's even if it is cut short or its counts are wrong.
    far_out = any(row[1].isdigit() and len(row[1]) > len(str(nodes)) for row in places)
    return count == nodes + links or (count > nodes and count != links and far_out)


def read(text: str) -> Draft:
    draft, lines = Draft(), statements(text, ("#",))
    first, header = next(lines, (1, ""))
    if len(counts := header.split()) != 2:
        raise LineError(first, "expected NODES LINKS")
    nodes, links = (whole(count, first) for count in counts)
    check_promise(text, first, nodes, links)
    for number, line in lines:
        match line.split():
            case [node, x, y] if len(draft.nodes) < nodes:
                draft.node(whole(node, number), {"x": x, "y": y}, number)
            case [a, b, *weight] if len(draft.nodes) == nodes and len(weight) < 2:
                draft.link(whole(a, number), whole(b, number), {"weight": "".join(weight)}, number)
            case _:
                form = "ID X Y" if len(draft.nodes) < nodes else "A B WEIGHT"
                raise LineError(number, f"expected {form}")
    draft.notes += shortfall(first, nodes, len(draft.nodes), "nodes")
    draft.notes += shortfall(first, links, len(draft.links))
    return draft
