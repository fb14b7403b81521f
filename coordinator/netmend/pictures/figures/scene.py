"""Takes a snapshot of the network and the outputs, to be drawn after the run has moved on."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from netmend.model.changes import headline
from netmend.model.graph import Effect, Link, link_between
from netmend.pictures.looks import Look, look_of
from netmend.results import ProtocolResult
from netmend.run.coordinator import Coordinator
from netmend_node.text import printable

Looks = Mapping[int, Look]
_CHANGES_SHOWN = 3


@dataclass(frozen=True)
class Panel:
    """Holds what a figure shows of one protocol."""

    name: str
    root: int | None
    result: ProtocolResult
    looks: Looks
    earlier_links: Collection[Link] | None
    """This is the protocol's structure before the stage, or None if the stage built it anew."""
    landings: Sequence[int | None]
    """This is the tick in which each change reached the protocol, or None if it never did."""

    @property
    def has_routes(self) -> bool:
        return any(look.next_hops is not None for look in self.looks.values())


@dataclass(frozen=True)
class Scene:
    title: str
    names: Sequence[str]
    points: Sequence[tuple[float, float]]
    is_up: Mapping[Link, bool | None]
    """This says whether each link is up. It is None for a link that is added later in the stage."""
    crashed: frozenset[int]
    effects: Sequence[tuple[int, Effect]]
    """This lists the effect of each change of the stage, with the round in which it happened."""
    panels: Sequence[Panel]

    def is_live(self, link: Link) -> bool:
        return bool(self.is_up.get(link)) and self.crashed.isdisjoint(link)

    def links(self) -> set[Link]:
        """Return the links that exist at this moment, whether they are up or down."""
        return {link for link, is_up in self.is_up.items() if is_up is not None}

    def structure(self, looks: Looks) -> set[Link]:
        return set(filter(self.is_live, links_in(looks)))

    def landed(self, panel: Panel) -> list[tuple[float, Effect]]:
        """Return each change with the tick in which it reached a protocol, which may be never."""
        return [
            (math.inf if tick is None else min(tick, panel.result.ticks), effect)
            for tick, (_, effect) in zip(panel.landings, self.effects, strict=True)
        ]

    def waiting(self, tick: int, panel: Panel) -> list[Effect]:
        """Return the changes that have been made by a tick, but have not reached the protocol."""
        pairs = zip(self.effects, self.landed(panel), strict=True)
        return [effect for (made, effect), (landing, _) in pairs if made <= tick < landing]

    def at(self, tick: int, panel: Panel) -> Scene:
        """Return this scene without the changes that reached a protocol after the given tick."""
        is_up, is_down = dict(self.is_up), dict.fromkeys(self.crashed, True)
        for effect in (effect for now, effect in reversed(self.landed(panel)) if now > tick):
            is_up |= {link: was.is_up for link, was in effect.replaced.statuses.items()}
            is_down |= effect.replaced.crashed
        return replace(self, is_up=is_up, crashed=frozenset(v for v in is_down if is_down[v]))

    def changed_nodes(self) -> list[int]:
        """Return the nodes that the changes of the stage act on, in order."""
        shown = (effect for _, effect in self.effects if not effect.change.in_script)
        return [node for effect in shown for node in effect.nodes]


def links_in(looks: Looks) -> set[Link]:
    return {link_between(u, v) for u, look in looks.items() for v in look.links}


def looks_of(coordinator: Coordinator, number: int) -> dict[int, Look]:
    chosen = coordinator.plan.protocols[number]
    outputs, fields = coordinator.structures[chosen.name].outputs, chosen.configured.node_fields
    return {v: look_of(v, output, fields, coordinator.names) for v, output in outputs.items()}


def scene_of(coordinator: Coordinator, points: Sequence[tuple[float, float]]) -> Scene:
    """Return a snapshot of the network and the outputs after the last stage that has ended."""
    graph, stage, latest = coordinator.graph, coordinator.finished, coordinator.latest
    assert stage is not None and latest is not None
    panels, id_of = [], graph.directory.id_of
    for number, chosen in enumerate(coordinator.plan.protocols):
        result, looks = latest.protocols[chosen.name], looks_of(coordinator, number)
        added, removed = (
            {link_between(id_of(u), id_of(v)) for u, v in links}
            for links in (result.added, result.removed)
        )
        earlier = None if stage.rebuilt else links_in(looks) - added | removed
        name, landings = printable(chosen.name), stage.landings(number)
        panels.append(Panel(name, chosen.root, result, looks, earlier, landings))
    changes = headline(latest.changes)
    more = len(changes) - _CHANGES_SHOWN
    changes = [*changes[:_CHANGES_SHOWN], *([f"and {more:,} more"] if more > 0 else [])]
    return Scene(
        f"Stage {latest.number}: {'; '.join(changes) or 'build from nothing'}",
        list(map(printable, graph.names)),
        list(points),
        graph.all_links(),
        frozenset(graph.crashed),
        stage.effects,
        panels,
    )
