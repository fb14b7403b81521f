"""This package finds the header of a table of links, and the role of each column. Its entry point
is `layout.columns_of`."""
