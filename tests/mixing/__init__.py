"""Draws runs that mix netmend's features, and holds each to what must be true of every run.

It uses only the command line and `Network`. `benchmarks/mixing.py` runs many more draws.
"""
