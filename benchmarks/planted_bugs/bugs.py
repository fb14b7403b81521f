"""Each planted bug is a small edit to one of netmend's protocols or examples, or a whole file."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
_PAXOS, _RAFT = "examples/actors/paxos.py", "examples/actors/raft_election.py"
_REPLICA, _PROTOCOLS = "examples/replica.py", "node/netmend_node/protocols"
_BFS, _SPANNER, _TREE = (f"{_PROTOCOLS}/{name}.py" for name in ("bfs", "spanner", "label_tree"))
_GHS, _CLIQUES = "examples/actors/ghs.py", f"{_PROTOCOLS}/cliques.py"
_STARTS = "    def on_start(self) -> None:\n"


class Bug(NamedTuple):
    file: str
    nodes: int
    """The bug is known to show on so many nodes."""
    right: str = ""
    wrong: str = ""
    protocol: str = ""
    """This names the class to run, if the file has several, or else a tree to put on top of it."""

    def write(self, path: Path) -> str:
        """Write the faulty protocol, and return what `-p` takes to run it."""
        code = (ROOT / self.file).read_text()
        assert not self.right or code.count(self.right) == 1, f"{path.stem} no longer applies"
        code = code.replace(self.right, self.wrong)
        if self.file == _TREE:
            trees = (ROOT / _PROTOCOLS / "async_trees.py").read_text()
            code += trees.replace("import LabelTree, ", "import ").replace("from __future__", "#")
        path.write_text(code)
        return f"{path}:{self.protocol}" if self.protocol else str(path)


BUGS = {
    "bfs_crossing": Bug("tests/cases/bfs_crossing.py", 3),
    "bfs_rising_offer": Bug("tests/cases/bfs_rising_offer.py", 5),
    "mstl_stale_mark": Bug("tests/cases/mstl_stale_mark.py", 3),
    "echo_two_at_once": Bug("tests/cases/echo_two_at_once.py", 3),
    "snapshot_without_fifo": Bug("tests/cases/snapshot_without_fifo.py", 2),
    "bracha_without_amplification": Bug("tests/cases/bracha_without_amplification.py", 4),
    "flood_once": Bug("tests/cases/flood_once.py", 2),
    "paxos_stores_nothing": Bug(_PAXOS, 1, _STARTS, f"{_STARTS}        self.storage.clear()\n"),
    "paxos_counts_old_promises": Bug(
        _PAXOS,
        2,
        "case Promise(self.ballot, accepted) if not self.is_majority(self.promises):",
        "case Promise(_, accepted) if not (self.ballot is None or self.is_majority(self.promises)):"
        "\n                message = Promise(self.ballot, accepted)",
    ),
    # This fails if only node 2 has an input, in the scenario "start; mute 2 0; mute 0 2; step 3;
    # mute 2 1; crash 1; recover 1; request 0 tea".
    "paxos_forgets_its_promise": Bug(
        _PAXOS, 3, 'self.storage.setdefault("promised", -1)', 'self.storage["promised"] = -1'
    ),
    "paxos_takes_the_lowest_ballot": Bug(_PAXOS, 3, "max(earlier,", "min(earlier,"),
    "paxos_counts_old_acceptances": Bug(
        _PAXOS, 1, "case Accepted(self.ballot):", "case Accepted(_) if self.ballot is not None:"
    ),
    "paxos_takes_half_for_a_majority": Bug(_PAXOS, 2, "len(nodes) > cls.n", "len(nodes) >= cls.n"),
    "raft_forgets_its_vote": Bug(
        _RAFT, 3, 'self.storage.setdefault("voted_for", None)', 'self.storage["voted_for"] = None'
    ),
    "raft_counts_old_votes": Bug(_RAFT, 2, "case Reply(self.term, True)", "case Reply(_, True)"),
    "replica_takes_any_ack": Bug(_REPLICA, 2, "elif message.stamp == self.latest.stamp:", "else:"),
    "replica_stores_only_requests": Bug(
        _REPLICA,
        2,
        '        self.latest = self.storage["latest"] = write\n',
        "        self.latest = write\n        if write.stamp % self.n == self.id:\n"
        '            self.storage["latest"] = write\n',
    ),
    "floodset_decides_early": Bug("examples/floodset.py", 4, "self.f + 1 - self.early", "self.f"),
    "leader_ignores_new_links": Bug("examples/leader.py", 2, " or changes.gained:", ":"),
    "colouring_greets_nobody": Bug("examples/colouring.py", 2, "in changes.gained:", "in ():"),
    "bfs_takes_offers_at_once": Bug(
        _BFS, 4, "self._await(best, 1)", "self._attach(best) if best is not None else None", "Bfs"
    ),
    "bfs_keeps_a_lost_child": Bug(
        _BFS,
        2,
        "            self._forget(neighbour)\n",
        "            self.offers.pop(neighbour, None)\n",
        "Bfs",
    ),
    "spanner_ignores_losses": Bug(_SPANNER, 3, " = bool(lost)", " = False", "Spanner"),
    "tree_acks_its_parent_at_once": Bug(
        _TREE, 4, "not (child and awaits_acks)", "True", "BfsAsync"
    ),
    "tree_keeps_state_through_a_flap": Bug(
        _TREE, 2, "if other not in lost}", "if other in self.links}", "BfsAsync"
    ),
    "tree_never_beats_an_offer": Bug(
        _TREE, 5, "self.extend(self.label, neighbour) <= link.held", "False", "BfsAsync"
    ),
    # The bugs from here on were written after the fuzzer was tuned.
    "ghs_answers_a_test_early": Bug(_GHS, 3, "return level > self.level", "return False"),
    "ghs_takes_a_report_early": Bug(
        _GHS, 4, "return sender == self.in_branch and self.finding", "return False"
    ),
    "rip_ignores_new_weights": Bug(
        "examples/actors/rip.py",
        3,
        "None)\n            self.select(destination)",
        "None)\n                self.select(destination)",
    ),
    "spanner_drops_a_shared_crossing": Bug(
        _SPANNER, 4, "if old_base in bases.values():", "if False:", "Spanner"
    ),
    "babel_forgets_its_seqno": Bug(
        "examples/actors/babel.py", 3, 'self.storage["seqno"] = seqno', "pass"
    ),
    "bks_ignores_losses": Bug(
        f"{_PROTOCOLS}/spanner_bks.py", 3, "if lost or any(", "if any(", "SpannerBks"
    ),
    "cliques_both_ends_give_way": Bug(_CLIQUES, 4, "sender < self.id and sender in", "sender in"),
    "cliques_keeps_a_lost_neighbour": Bug(
        _CLIQUES, 3, "self.joined[other].remove(neighbour)", "pass"
    ),
    "raft_forgets_its_term": Bug(
        _RAFT, 2, 'self.storage.setdefault("term", 0)', 'self.storage["term"] = 0'
    ),
    "replica_offers_only_once": Bug(
        _REPLICA, 2, "self.offer(neighbour)", "self.send(neighbour, self.latest)"
    ),
    # This fails if nodes 0 and 2 have different inputs, in the scenario "start; mute 2 0; mute 0 2;
    # slow 1 2 2; step; slow 1 2 0; slow 0 1 10; step; slow 0 1 0; step; unmute 2 0; mute 2 1; step;
    # mute 2 0".
    "paxos_accepts_without_promising": Bug(_PAXOS, 3, "update(promised=ballot, ", "update("),
}
