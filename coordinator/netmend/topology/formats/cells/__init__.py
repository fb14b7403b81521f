"""This package splits a text into rows of cells, and recognises whether a cell is a number, a time
or a heading."""
