"""This package holds fuzz, compare and sweep, which each run many stages to answer a question."""
