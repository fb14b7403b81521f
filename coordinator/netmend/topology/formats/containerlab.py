"""This module reads containerlab topology files. Links to the lab's host are left out, because they
are not part of the network."""

from __future__ import annotations

import yaml

from netmend.errors import InputError, LineError
from netmend.topology.draft import Draft, check_nesting
from netmend.topology.foreign import OTHER_YAML, unread

_OUTSIDE = ("host", "mgmt-net", "macvlan")


def read(text: str) -> Draft:
    root = _fields(_compose(text))
    if not isinstance(root.get("topology"), yaml.MappingNode):
        raise unread(*OTHER_YAML)
    draft, parts, outside = Draft(), _fields(root["topology"]), 0
    nodes = parts.get("nodes")
    if isinstance(nodes, yaml.SequenceNode):
        raise unread(*OTHER_YAML)
    for name, node in _pairs(nodes):
        if not _holds_links(node):
            draft.node(_text(name), line=_line(name))
    links = _items(parts.pop("links", None))
    # Lists of links at the wrong indentation or under the wrong key are read too, so that such a
    # mistake does not lose them.
    for place in (root, parts, _fields(nodes)):
        for stray in filter(_holds_links, place.values()):
            draft.notes.append(f"the links from line {_line(stray)} belong under topology: links:")
            links += stray.value
    for link in links:
        own = _fields(link)
        ends = [_node_of(end) for end in _items(own.get("endpoints"))]
        if "endpoint" in own or any(end in _OUTSIDE and end not in draft.nodes for end in ends):
            outside += 1
        elif len(ends) == 2:
            extras = {**_fields(own.get("labels")), **_fields(own.get("vars")), **own}
            scalars = {k.lower(): v.value for k, v in extras.items() if isinstance(v.value, str)}
            draft.link(ends[0], ends[1], scalars, _line(link))
        else:
            raise LineError(_line(link), "a link needs two endpoints")
    if outside:
        draft.notes.append(f"links that leave the lab were left out: {outside:,}")
    return draft


def _compose(text: str) -> yaml.Node | None:
    """Parse YAML into PyYAML's node objects instead of Python values. Those objects know their line
    numbers, keep `no` as text, and do not expand aliases."""
    try:
        depth = 0
        for event in yaml.parse(text, yaml.BaseLoader):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            check_nesting(depth, _line(event))
        root: yaml.Node | None = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 0
        raise LineError(line, f"bad YAML: {error.problem}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise LineError(
            line, "bad YAML: a control character, or a byte that is not UTF-8"
        ) from None
    except (ValueError, OverflowError) as error:
        raise InputError(f"bad YAML: {error}") from None
    return root


def _fields(node: yaml.Node | None) -> dict[str, yaml.Node]:
    return {_text(key): value for key, value in _pairs(node)}


def _pairs(node: yaml.Node | None) -> list[tuple[yaml.Node, yaml.Node]]:
    """Return the keys and values of a YAML mapping, including those that `<<` merges in. The
    mapping's own keys take precedence, and an earlier merge over a later one."""
    pairs, taken, seen, waiting = [], set[str](), set(), [node]
    while waiting:
        mapping = waiting.pop()
        if not isinstance(mapping, yaml.MappingNode) or mapping in seen:
            continue
        seen.add(mapping)
        own = [(key, value) for key, value in mapping.value if _text(key) not in taken]
        for key, value in own:
            if key.value != "<<":
                pairs.append((key, value))
                taken.add(key.value)
            else:
                waiting += (
                    reversed(value.value) if isinstance(value, yaml.SequenceNode) else [value]
                )
    return pairs


def _holds_links(node: yaml.Node) -> bool:
    items = node.value if isinstance(node, yaml.SequenceNode) else ()
    return any("endpoints" in _fields(item) for item in items)


def _items(node: yaml.Node | None) -> list[yaml.Node]:
    if isinstance(node, yaml.SequenceNode):
        return list(node.value)
    if node is not None and node.value not in ("", "~", "null"):
        raise LineError(_line(node), "expected a list")
    return []


def _node_of(endpoint: yaml.Node) -> str:
    """Return the node's name in a link's endpoint. An endpoint is either the text `node:interface`
    or a mapping with the key `node`."""
    return _text(_fields(endpoint).get("node", endpoint)).partition(":")[0]


def _text(node: yaml.Node) -> str:
    if not isinstance(node.value, str):
        raise LineError(_line(node), "expected a name; a template must be rendered first")
    return node.value


def _line(node: yaml.Node | yaml.Event) -> int:
    return int(node.start_mark.line) + 1 if node.start_mark else 0
