"""This module defines each kind of change to a network, as one class.

The parser, the console, the journal, the checkers and the pictures all work from a kind's
attributes and from its deltas. A docstring here is the text that the manual gives for the kind.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar

from netmend.errors import InputError
from netmend.model.changes.base import Button, Change
from netmend.model.changes.delta import Delta, View
from netmend_node.runtime.orders import Action, Command, EventKind
from netmend_node.text import quote


class LinkChange(Change):
    """This is the base class of changes to the link between two live nodes.

    Unless a subclass overrides `delta`, the link is up after the change.
    """

    needs_up: ClassVar[tuple[bool | None, ...]] = (True,)
    """The change is allowed only if the link's `LinkStatus.is_up` is one of these values."""

    @property
    def link(self) -> tuple[int, int]:
        return min(self.nodes), max(self.nodes)

    def check(self, view: View) -> None:
        for name in map(view.quoted_name, filter(view.has_crashed, self.nodes)):
            raise InputError(f"{name} has crashed and has no links; first recover {name}")
        a, b = map(view.quoted_name, self.nodes)
        if self.nodes[0] == self.nodes[1]:
            raise InputError(f"a link cannot join {a} to itself")
        if (is_up := view.status(*self.link).is_up) not in self.needs_up:
            hint = "" if True in self.needs_up else "; add makes one"
            problems = {
                True: f"the link between {a} and {b} is already there",
                False: f"the link between {a} and {b} is down; restore brings it back",
                None: f"there is no link between {a} and {b}{hint}",
            }
            raise InputError(problems[is_up])

    def delta(self, view: View) -> Delta:
        weight = view.status(*self.link).weight if self.weight is None else self.weight
        return Delta(links={self.link: weight})


class Fail(LinkChange):
    """The link between A and B goes down, and the mail on it is lost."""

    usage, summary = "fail A B", "take a link down"
    buttons = (Button("link", "Fail"),)
    alters, journal_format, removes_links = "links", 1, True

    def delta(self, view: View) -> Delta:
        return Delta(links={self.link: None})


class Restore(LinkChange):
    """A failed link comes back with the weight that it had."""

    usage, summary = "restore A B", "bring a failed link back, with its weight"
    buttons = (Button("failed link", "Restore"),)
    alters, journal_format, needs_up = "links", 1, (False,)


class Add(LinkChange):
    """A link comes up between A and B.

    The default weight is 1, or the weight of the failed link that the new link replaces.
    """

    usage, summary = "add A B [WEIGHT]", "make a new link"
    buttons = (Button("unlinked nodes", "Join to {0}", "Weight", "{weight}"),)
    alters, journal_format, needs_up = "links", 1, (False, None)


class Reweigh(LinkChange):
    """A live link gets a new weight, which must be finite and not negative."""

    usage, summary = "weight A B WEIGHT", "change a link's weight"
    buttons = (Button("link", "Reweigh", "Weight", "{weight}"),)
    alters, journal_format = "weights", 1


class Partition(Change):
    """Every live link between these nodes and the rest fails, as in a batch of `fail` changes.

    The links of a crashed node are not live, so that node still has them when it recovers.
    """

    usage, summary = "partition A [B ...]", "cut these nodes off from the rest"
    buttons = (
        Button("node", "Partition"),
        Button("chosen nodes", "Partition the chosen nodes"),
    )
    alters, journal_format, removes_links, per_link = "links", 4, True, Fail

    def check(self, view: View) -> None:
        if not self.nodes:
            raise InputError("a partition needs at least one node to cut off from the rest")

    def delta(self, view: View) -> Delta:
        side = set(self.nodes)
        border = ((u, v) for u in side for v in view.links_of(u) if v not in side)
        links = sorted((min(ends), max(ends)) for ends in border)
        return Delta(links=dict.fromkeys(links), is_partition=True)


class Heal(Change):
    """The links that partitions took come back, as in a batch of `restore` changes.

    A link that another change has set since then stays as it is. If there is no link to bring back,
    nothing happens.
    """

    usage, summary = "heal", "bring back the links that partitions took"
    buttons = (Button("partitioned network", "Heal"),)
    alters, journal_format, per_link = "links", 4, Restore

    def delta(self, view: View) -> Delta:
        return Delta(links={link: view.status(*link).weight for link in sorted(view.partitioned)})


class Crash(Change):
    """The node loses its links, and all its state but `storage`. Its links cannot be changed until
    it recovers.

    With `reaching`, the mail that the node sent in the round before arrives only at the listed
    neighbours, which hear of the crash one round after the others. To a protocol that is not
    `interruptible`, such a crash is a plain crash.
    """

    usage = "crash NODE [reaching NEIGHBOURS]"
    buttons = (Button("node", "Crash"),)
    alters, journal_format = "nodes", 1

    @classmethod
    def help(cls) -> dict[str, str]:
        return {
            "crash NODE": "a node loses its state and its links",
            "crash NODE reaching B C": "and its last mail reaches only those",
        }

    def check(self, view: View) -> None:
        node, *reached = self.nodes
        _require_alive(node, view)
        for other in reached:
            if not view.status(node, other).is_up:
                a, b = view.quoted_name(node), view.quoted_name(other)
                raise InputError(f"{a} has no link to reach {b} by")

    def delta(self, view: View) -> Delta:
        return Delta(stops=self.nodes[:1], reached=self.nodes[1:])


class Recover(Change):
    """A crashed node starts again with the links that it had, and with none of its earlier state
    but `storage`.
    """

    usage, summary = "recover NODE", "it comes back blank, with the links it had"
    buttons = (Button("crashed node", "Recover"),)
    alters, journal_format = "nodes", 1

    def check(self, view: View) -> None:
        if not view.has_crashed(self.nodes[0]):
            raise InputError(f"{view.quoted_name(self.nodes[0])} has not crashed")

    def delta(self, view: View) -> Delta:
        return Delta(starts=self.nodes)


class Join(Change):
    """A new node starts, without links.

    A scenario makes room for the nodes that join in it, but a console needs `--spare N`. Over
    MQTT the new node gets its own process, unless nodes share workers.
    """

    usage, summary = "join NAME", "a new node, without links; needs --spare"
    buttons = (Button("spare room", "Add a node", "Name"),)

    def check(self, view: View) -> None:
        if self.nodes[0] >= view.capacity:
            hint = "start the run with --spare N, which makes room for N more nodes"
            raise InputError(f"there is no room for {quote(self.value or '')} to join; {hint}")

    def delta(self, view: View) -> Delta:
        return Delta(joins={self.nodes[0]: self.value or ""})

    def text(self, names: Sequence[str]) -> str:
        return f"{self.verb} {quote(self.value or '')}"


class Input(Change):
    """The node gets a new input, and runs. The value is read as JSON, or else as text."""

    usage, summary = "input NODE VALUE", "give a node an input, as JSON"
    buttons, alters = (Button("node", "Set input", "Input"),), "state"
    drawn_from = "inputs"

    def delta(self, view: View) -> Delta:
        return Delta(inputs={self.nodes[0]: self.value or "null"})


class Request(Change):
    """A client's request reaches the node, whose actors get it in `on_request`.

    The value is read as JSON, or else as text. A node that is down does not get the request.
    """

    usage, summary = "request NODE VALUE", "hand a client's request to an actor, as JSON"
    buttons = (Button("node", "Send request", "Request"),)
    alters, journal_format, drawn_from = "state", 4, "requests"
    hook = "on_request"
    hook_needed = "a handler for a request; that needs an Actor with on_request(self, value)"

    def delta(self, view: View) -> Delta:
        value = self.value or "null"
        return Delta(events=[(self.nodes[0], EventKind.REQUEST, value)], requests=[value])


class Corrupt(Change):
    """The method `scramble` of the node's protocols is called, and then the node runs."""

    usage, summary = "corrupt NODE", "scramble a node's state"
    buttons, alters, hook = (Button("node", "Corrupt"),), "state", "scramble"

    def check(self, view: View) -> None:
        _require_alive(self.nodes[0], view)

    def delta(self, view: View) -> Delta:
        return Delta(events=[(self.nodes[0], EventKind.CORRUPT, None)])


class LinkCondition(Change):
    """This is the base class of the changes that act on a link's mail without telling any node.

    Such a change may be made to a link that is down, and takes effect when the link is back.
    """

    def check(self, view: View) -> None:
        if view.status(*self.nodes).is_up is None:
            a, b = map(view.quoted_name, self.nodes)
            raise InputError(f"there is no link between {a} and {b}")


class Slow(LinkCondition):
    """Messages on the link take this many ticks, both ways, until `slow A B 0`. No node is told."""

    usage, summary = "slow A B TICKS", "messages on a link take so long; 0 undoes it"
    buttons = (
        Button("unslowed link", "Slow", "Ticks", "4"),
        Button("slowed link", "Slow", "Ticks", "{ticks}"),
        Button("slowed link", "End the slowing", default="0"),
    )
    trait = "delay"

    def delta(self, view: View) -> Delta:
        u, v = self.nodes
        return Delta(slow=dict.fromkeys([(u, v), (v, u)], int(self.weight or 0)))


class Mute(LinkCondition):
    """Whatever A sends to B is dropped. No node is told."""

    usage, summary = "mute A B", "drop what A sends to B, and tell nobody"
    buttons, trait = (Button("open direction", "Mute {0} → {1}"),), "loss"
    mutes: ClassVar[bool] = True

    def check(self, view: View) -> None:
        super().check(view)
        if view.is_muted(*self.nodes) == self.mutes:
            a, b = map(view.quoted_name, self.nodes)
            raise InputError(f"what {a} sends to {b} is {'already' if self.mutes else 'not'} muted")

    def delta(self, view: View) -> Delta:
        return Delta(muted={(self.nodes[0], self.nodes[1]): self.mutes})


class Unmute(Mute):
    """Whatever A sends to B arrives again, after a `mute`. No node is told."""

    usage, summary = "unmute A B", "let it through again"
    buttons, mutes = (Button("muted direction", "Unmute {0} → {1}"),), False


class Pause(Change):
    """The node does not run for this many ticks, and its mail waits. No node is told."""

    usage, summary = "pause NODE TICKS", "a node does not run for so long"
    trait = "delay"

    def delta(self, view: View) -> Delta:
        return Delta(paused={self.nodes[0]: int(self.weight or 0)})


class Hold(Change):
    """Every node is paused for this many ticks, or until `hold 0`, so that a script can run it.

    A node that recovers or joins later is not held, unless another `hold` follows.
    """

    usage, summary = "hold TICKS", "pause every node, for a script; 0 undoes it"
    trait, journal_format, in_script = "delay", 4, True

    def delta(self, view: View) -> Delta:
        return Delta(paused=dict.fromkeys(range(view.node_count), int(self.weight or 0)))


class ScriptCommand(Change):
    """This is the base class of the commands that name one thing that waits at a node."""

    trait, journal_format, in_script, restarts_limit = "delay", 4, True, False
    action: ClassVar[Action]
    acts_at: ClassVar[int] = 0
    """This is the index in `nodes` of the node at which the thing waits."""

    def delta(self, view: View) -> Delta:
        node, neighbour = self.nodes[self.acts_at], self.nodes[self.acts_at - 1]
        words = [self.verb, *map(view.quoted_name, self.nodes)]
        if self.weight is not None:
            words.append(str(self.weight))
        command = Command(self.action, neighbour, int(self.weight or 1), " ".join(words))
        return Delta(commands=[(node, EventKind.SCRIPT, command)])


class Call(ScriptCommand):
    """The node runs once although it is paused, with its waiting news, such as its start or an
    input, but with no mail and no notice.
    """

    usage, summary, action = "call NODE", "run a held node once, with no mail", Action.CALL


class Deliver(ScriptCommand, LinkCondition):
    """B runs once, as with `call`, and gets one of the waiting messages from A.

    PLACE counts from 1 in the order of sending, and the default is 1.
    """

    usage, summary = "deliver A B [PLACE]", "run B with one waiting message from A"
    action, acts_at = Action.DELIVER, 1


class Notify(ScriptCommand, LinkCondition):
    """The node runs once, as with `call`, and gets its oldest waiting notice of a change of the
    link to this neighbour.
    """

    usage, summary = "notify NODE NEIGHBOUR", "run a node with one notice of that link's change"
    action = Action.NOTIFY


class Wake(ScriptCommand):
    """The node runs once, as with `call`, and its wake-up or one timer of an actor fires.

    TIMER counts from 1 in the order in which the pending timers were set, and the default is 1.
    """

    usage, summary = "wake NODE [TIMER]", "run a node with its wake-up, or with one timer"
    action = Action.WAKE


class Drop(ScriptCommand, LinkCondition):
    """The message that `deliver` would hand over is lost. No node runs."""

    usage, summary = "drop A B [PLACE]", "lose one waiting message from A to B"
    trait, action, acts_at = "loss", Action.DROP, 1


class Duplicate(ScriptCommand, LinkCondition):
    """The message that `deliver` would hand over gets a copy right behind it. No node runs."""

    usage, summary = "duplicate A B [PLACE]", "copy one waiting message from A to B"
    trait, action, acts_at = "duplicate", Action.DUPLICATE, 1


def _require_alive(node: int, view: View) -> None:
    if view.has_crashed(node):
        raise InputError(f"{view.quoted_name(node)} has already crashed")
