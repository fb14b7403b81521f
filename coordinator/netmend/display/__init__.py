"""This package shows results in a terminal, for both the command line and the console."""
