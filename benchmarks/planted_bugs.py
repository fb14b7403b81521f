"""This times how soon `verify` finds each planted bug: python -m benchmarks.planted_bugs

Each search has the default options, and so climbs through the scopes for up to a minute.
"""

from __future__ import annotations

import sys
import tempfile
import time
from pathlib import Path

import netmend

ROOT = Path(__file__).parent.parent
MOST_NODES = {
    "bfs_crossing": 3,
    "bfs_rising_offer": 5,
    "mstl_stale_mark": 4,
    "echo_two_at_once": 3,
    "snapshot_without_fifo": 2,
    "bracha_without_amplification": 4,
    "flood_once": 2,
}
"""Each of these files in tests/cases/ is known to fail on so many nodes."""
FORGETFUL = """

class Forgetful({}):
    def on_start(self):
        self.storage.clear()
        super().on_start()
"""


def is_found(path: Path, most_nodes: int) -> bool:
    started_s = time.monotonic()
    nodes = netmend.verify(path).data.get("nodes")
    said = f"found on {nodes} nodes" if nodes else "NOT FOUND"
    print(f"{path.stem:<32}{said:<20}{time.monotonic() - started_s:>4.0f} s", flush=True)
    return nodes is not None and nodes <= most_nodes


def main() -> int:
    found = [is_found(ROOT / f"tests/cases/{name}.py", n) for name, n in MOST_NODES.items()]
    with tempfile.TemporaryDirectory() as folder:
        for name, base in (("paxos", "Paxos"), ("raft_election", "RaftElection")):
            code = (ROOT / f"examples/actors/{name}.py").read_text() + FORGETFUL.format(base)
            (path := Path(folder, f"{name}_without_storage.py")).write_text(code)
            found.append(is_found(path, 3))
    return 0 if all(found) else 1


if __name__ == "__main__":
    sys.exit(main())
