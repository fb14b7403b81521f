"""The built-in protocols. Each is imported only when a run names it."""

BUILT_IN = {
    "bfs": "bfs:Bfs",
    "bfs-recompute": "bfs_recompute:BfsRecompute",
    "spanner": "spanner:Spanner",
    "mst": "mst:Mst",
    "mst-recompute": "mst:MstRecompute",
}
