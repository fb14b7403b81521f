"""This package defines a run's topology, live graph, changes, weights, plan and structures."""
