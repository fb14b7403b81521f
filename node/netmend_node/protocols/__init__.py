"""This package holds the built-in protocols. Each is imported only when a run names it."""

BUILT_IN = {
    "bfs": "bfs:Bfs",
    "bfs-recompute": "bfs_recompute:BfsRecompute",
    "bfs-lazy": "lazy:BfsLazy",
    "spanner": "spanner:Spanner",
    "spanner-bks": "spanner_bks:SpannerBks",
    "mst": "mst:Mst",
    "mst-recompute": "mst:MstRecompute",
    "cliques": "cliques:Cliques",
    "link-state": "solvers:NextHops",
    "diameter": "solvers:Diameter",
    "cycles": "solvers:Cycles",
    "triangles": "triangles:Triangles",
    "spanner-uniform": "spanner_uniform:SpannerUniform",
    "mst-local": "mst_local:MstLocal",
    "matrix-product": "congested_clique.product:MatrixProduct",
    "triangles-blocks": "congested_clique.triangles:TrianglesBlocks",
    "clique-state": "congested_clique.routes:CliqueRoutes",
    "bfs-async": "async_trees:BfsAsync",
    "mst-async": "async_trees:MstAsync",
}
