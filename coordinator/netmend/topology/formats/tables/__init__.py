"""This package reads tables, which are the files that have no format signature.

The module `evidence` decides from the shape of the rows whether a table is a METIS graph, a matrix,
an adjacency list or a list of links. If two readings remain possible, it raises a `Question`, which
names both and the option that selects each.
"""
