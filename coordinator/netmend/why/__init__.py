"""This package explains why a node has its output, by replaying the run with a tracer."""
