"""This is the model of lock step, in which only the changes and the nodes' draws are choices."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import product
from operator import add, itemgetter
from random import Random
from typing import NamedTuple

from netmend.lab.verify.calls import Mail, News, Outcome
from netmend.lab.verify.explorer import Failed, Label, Transition
from netmend.lab.verify.networks import with_seed
from netmend.lab.verify.node_states import Memo, NodeState
from netmend.lab.verify.space import UNLIMITED, Space
from netmend.lab.verify.stamps import ranks_of
from netmend.model.changes import Change
from netmend_node.runtime.orders import EventKind

ENDED = -1
Draws = tuple[tuple[int, int | None], ...]


class Moment(NamedTuple):
    """This is the state of the whole network just before a round."""

    network: int
    seed: int
    left: int
    """The history may have this many more changes."""
    used: int
    """The stage has had this many changes. The value is `ENDED` between two stages."""
    clock: int | None
    """This is the number of the round, as long as the nodes get plain numbers."""
    stage_round: int
    """This is 0 before a stage's first round. It counts on beyond 1 only under `--rounds`."""
    news: tuple[News, ...] | None
    """These events are due in the round, whatever further changes are made."""
    past: int
    nodes: tuple[int, ...]
    mail: tuple[Mail, ...]


class Rounds(NamedTuple):
    """This describes a transition: the changes in its first round, and how many rounds it runs."""

    changes: tuple[Change, ...]
    rounds: int


def _first_news(start: News, earlier: News, later: News) -> News:
    """Return a node's start, with the requests that come in the same round."""
    own = (one for one in earlier + later if one[0] == EventKind.REQUEST)
    return (*start, *own) if start else ()


class LockStep:
    step_cost = 0

    def __init__(self, space: Space) -> None:
        self.batch, self._space, self._calls = space.batch, space, space.calls
        self._states, self._n = space.calls.nodes.states, space.starts.n
        self._no_mail: tuple[Mail, ...] = ((),) * self._n
        self._length = space.plan.rules.rounds
        self._limit = space.plan.round_limit(self._n * (self._n - 1) // 2)
        self._first_networks: set[int] = set()
        self._seeded = Memo(lambda key: with_seed(*key))
        self._idle: dict[tuple[int, int], int] = {}
        self._has_partial_sends = space.networks.has_partial_sends

    def begin(self, start: int, pick: Random | None = None) -> Iterator[Transition]:
        space, (network, seed) = self._space, self._space.first_network(start)
        self._first_networks.add(network)
        nodes = tuple(self._calls.nodes.number(NodeState(node)) for node in range(self._n))
        used = space.batch if space.after_build else 0
        clock = 0 if self._calls.precision.horizon >= 0 else None
        news = space.networks.start_news(network)
        moment = Moment(network, seed, space.changes, used, clock, 0, news, 0, nodes, self._no_mail)
        yield moment, Label(Rounds((), 0))

    def successors(self, state: Moment, size: int) -> Iterator[Moment | Failed]:
        return (successor for successor, _ in self.transitions(state, size))

    def transitions(
        self, state: Moment, size: int, pick: Random | None = None
    ) -> Iterator[Transition]:
        if size:
            return self._changes(state, size, pick) if self._may_change(state, size) else iter(())
        return iter(()) if state.used == ENDED else self._steps(state, pick)

    def waiting(self, state: Moment) -> frozenset[Hashable]:
        return frozenset()

    def _may_change(self, state: Moment, size: int) -> bool:
        if state.used == ENDED:
            return not self._space.runs_once and self._space.allows(size, state.left, 0)
        is_open = self._space.has_changes_in_mid_stage or state.stage_round == 0
        return is_open and self._space.allows(size, state.left, state.used)

    def _changes(self, state: Moment, size: int, pick: Random | None) -> Iterator[Transition]:
        space = self._space
        left = UNLIMITED if state.left == UNLIMITED else state.left - size
        used = max(state.used, 0) + size
        for move in space.moves(state.network, size, pick):
            if state.used != ENDED and state.stage_round == 0:
                # Changes in the first round of the run alter the network that is built on.
                starts = space.networks.start_news(move.network)
                news = tuple(map(_first_news, starts, state.news or (), move.news))
                is_a_start = news == starts and move.network in self._first_networks
                if not is_a_start and (move.network, news) != (state.network, state.news):
                    moment = state._replace(network=move.network, left=left, used=used, news=news)
                    yield moment, Label(Rounds(move.changes, 0))
                continue
            news, later = move.news, None
            if self._has_partial_sends:
                news, later = space.networks.in_two_rounds(move)
            news = tuple(map(add, state.news, news)) if state.news else news
            moment = Moment._make(
                (move.network, state.seed, left, used, *state[4:6], news, *state[7:])
            )
            for successor, draws in self._round(
                moment, later if later and any(later) else None, pick
            ):
                yield successor, Label(Rounds(move.changes, 1), draws)

    def _steps(self, state: Moment, pick: Random | None) -> Iterator[Transition]:
        """Run rounds until the stage ends, a node draws, or a change could come."""
        count, landmark, next_landmark = 0, state, 1
        patience = self._calls.precision.patience if self._length is None else self._limit
        draws: Draws = ()
        while True:
            if count and not state.news and state.mail == self._no_mail and self._length is None:
                state, skipped = self._skip_idle_rounds(state)
                count += skipped
            ways, count = self._round(state, None, pick), count + 1
            first, second = next(ways), next(ways, None)
            if second is not None:
                for successor, drawn in (one for own in ((first, second), ways) for one in own):
                    yield successor, Label(Rounds((), count), draws + drawn)
                return
            successor, draws = first[0], draws + first[1]
            is_stop = isinstance(successor, Failed) or successor.used == ENDED
            is_overdue = count > self._limit or (patience := patience - 1) < 0
            if not is_stop and (is_overdue or (successor == landmark and not pick)):
                successor = Failed("unsettled")
            if isinstance(successor, Failed) or is_stop or self._may_change(successor, 1):
                yield successor, Label(Rounds((), count), draws)
                return
            state = successor
            if count >= next_landmark:  # This is Brent's way to notice a cycle.
                landmark, next_landmark = state, 2 * count

    def _skip_idle_rounds(self, state: Moment) -> tuple[Moment, int]:
        wakes = (self._states[node].wake for node in state.nodes)
        rounds = min((wake for wake in wakes if wake is not None), default=0)
        if not rounds:
            return state, 0
        nodes = tuple(self._aged(node, rounds) for node in state.nodes)
        return state._replace(nodes=nodes, clock=self._clock_after(state, rounds)), rounds

    def _round(
        self, state: Moment, later: tuple[News, ...] | None, pick: Random | None
    ) -> Iterator[tuple[Moment | Failed, Draws]]:
        """Run one round in each way that the nodes' draws can fall, and yield those draws too."""
        calls, states, clock, all_news = self._calls, self._states, state.clock, state.news
        is_new_stage, nodes, inboxes = not state.stage_round, list(state.nodes), list(self._no_mail)
        is_plain = not self._space.verdicts.has_decisions
        callers: list[tuple[int, int | None]] = []
        options: list[Sequence[Outcome]] = []
        for node, mail in enumerate(state.mail):
            own, news = states[number := nodes[node]], all_news[node] if all_news else ()
            is_greeted = is_new_stage and own.wants_stage
            if not (mail or news or own.wake == 0 or is_greeted):
                if own.wake is not None or own.stamps:
                    nodes[node] = self._aged(number, 1)
                continue
            seeded = self._seeded[news, state.seed] if news else news
            key = number, mail, seeded, is_greeted, clock
            outcomes = (calls.picked(key, pick),) if pick else calls[key]
            after, sent, records, drawn, failure = outcomes[0]
            if records or drawn or failure or not is_plain:
                callers.append((node, number if seeded == news else None))
                options.append(outcomes)
                continue
            nodes[node] = after
            for receiver, message in sent:
                inboxes[receiver] += ((node, message),)
        if not callers:
            return iter([(self._after_round(state, later, state.past, nodes, inboxes), ())])
        ways = (zip(callers, outcomes, strict=True) for outcomes in product(*options))
        return (self._one_way(state, later, list(nodes), list(inboxes), way) for way in ways)

    def _one_way(
        self,
        state: Moment,
        later: tuple[News, ...] | None,
        nodes: list[int],
        inboxes: list[Mail],
        calls: Iterable[tuple[tuple[int, int | None], Outcome]],
    ) -> tuple[Moment | Failed, Draws]:
        """Complete a round with the calls that draw, record, decide or fail.

        Each call comes with its node and that node's state before, which is None if it starts.
        """
        verdicts, past = self._space.verdicts, state.past
        draws: Draws = ()
        result: int | Failed = past
        for (node, before), outcome in calls:
            nodes[node] = outcome.state
            draws += tuple((node, value) for value in outcome.draws)
            if outcome.failure:
                return Failed(outcome.failure), draws
            for receiver, message in outcome.sent:
                inboxes[receiver] += ((node, message),)
            if isinstance(result, int) and (deed := verdicts.deed(before, outcome)):
                result = verdicts.after(result, deed)
        if isinstance(result, Failed):
            return result, draws
        inboxes = [tuple(sorted(own, key=itemgetter(0))) for own in inboxes]
        return self._after_round(state, later, result, nodes, inboxes), draws

    def _after_round(
        self,
        state: Moment,
        later: tuple[News, ...] | None,
        past: int,
        states_after: Sequence[int],
        inboxes: Sequence[Mail],
    ) -> Moment | Failed:
        """Judge the state after a round, and end the stage if it is quiet or has had its rounds."""
        states, verdicts = self._states, self._space.verdicts
        nodes, mail = tuple(states_after), tuple(inboxes)
        ends = mail == self._no_mail and not later and all(states[v].wake is None for v in nodes)
        ends = ends or state.stage_round == self._length
        if (ends or verdicts.invariant) and (
            failure := verdicts.failure(state.network, past, nodes, ends)
        ):
            return failure
        if ends:
            used, stage_round = ENDED, 0
            has_stamps = mail != self._no_mail or any(states[v].stamps for v in nodes)
            if has_stamps and self._calls.precision.ranks:
                nodes, mail = self._ranked(nodes, mail)
        else:
            # Once no change is left, it makes no difference how many the stage has had.
            used = state.used if state.left else self.batch
            stage_round = 1 if self._length is None else state.stage_round + 1
        clock = None if state.clock is None else self._clock_after(state, 1)
        return Moment(*state[:3], used, clock, stage_round, later, past, nodes, mail)

    def _ranked(
        self, nodes: tuple[int, ...], mail: tuple[Mail, ...]
    ) -> tuple[tuple[int, ...], tuple[Mail, ...]]:
        table = self._calls.nodes
        offsets = {offset for node in nodes for offset in self._states[node].stamps}
        offsets.update(*(table.messages[number][1] for own in mail for _, number in own))
        if not (ranks := ranks_of(offsets, -1)):
            return nodes, mail
        return tuple(self._calls.ranked(node, ranks) for node in nodes), tuple(
            tuple((u, table.renumbered_message(number, ranks)) for u, number in own) for own in mail
        )

    def _aged(self, node: int, rounds: int) -> int:
        if (aged := self._idle.get((node, rounds))) is None:
            aged = self._idle[node, rounds] = self._calls.aged(node, rounds)
        return aged

    def _clock_after(self, state: Moment, rounds: int) -> int | None:
        if state.clock is None or state.clock + rounds > self._calls.precision.horizon:
            return None
        return state.clock + rounds
