"""Node-link JSON, as networkx and d3 write it, with `links` or `edges`."""

from __future__ import annotations

import json
from typing import Any

from netmend.errors import InputError, LineError
from netmend.topology.draft import MAX_NESTING, Draft, lowered

_EXPECTED = 'expected node-link JSON, {"nodes": [...], "links": [...]}'


def read(text: str) -> Draft:
    try:
        return draft_of(json.loads(text))
    except json.JSONDecodeError as error:
        raise LineError(error.lineno, f"bad JSON in column {error.colno}: {error.msg}") from None
    except RecursionError:
        raise InputError(f"this nests deeper than the limit of {MAX_NESTING} levels") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("bad JSON: a number has thousands of digits") from None


def draft_of(data: Any) -> Draft:
    if not isinstance(data, dict):
        raise InputError(_EXPECTED)
    nodes, links = data.get("nodes", []), data.get("links", data.get("edges"))
    if not (isinstance(nodes, list) and isinstance(links, list)):
        raise InputError(_EXPECTED)
    draft = Draft()
    for index, node in enumerate(nodes):
        own = lowered(node) if isinstance(node, dict) else {"id": node}
        draft.node(_key(own.get("id", index)), own)
    # d3 names the ends of a link by id, by name, or by their place in `nodes`.
    named = {own.get("name"): key for key, (own, _) in draft.nodes.items() if _is_named(own)}
    aliases: dict[Any, Any] = {}
    if _needs_aliases(draft, links):
        aliases.update([*enumerate(draft.nodes), *named.items()])
    for number, link in enumerate(links, 1):
        own = lowered(link) if isinstance(link, dict) else {}
        ends = own.pop("source", own.pop("from", None)), own.pop("target", own.pop("to", None))
        if None in ends:
            raise InputError(f"link number {number} needs a source and a target")
        a, b = (aliases.get(_key(end), _key(end)) for end in ends)
        draft.link(a, b, own)
    if not nodes:
        draft.declare_ends()
    return draft


def _is_named(own: Any) -> bool:
    return isinstance(own.get("name"), str)


def _needs_aliases(draft: Draft, links: list[Any]) -> bool:
    """Only if no link uses an id: a single wrong end is a mistake, not another convention."""
    sources = (link.get("source") for link in links if isinstance(link, dict))
    return not any(_key(source) in draft.nodes for source in sources)


def _key(value: Any) -> Any:
    """networkx writes a tuple as a list, and d3 puts the node itself in place of its id."""
    if isinstance(value, dict):
        return _key(value.get("id", value.get("index")))
    return tuple(map(_key, value)) if isinstance(value, list) else value
