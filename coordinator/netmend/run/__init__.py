"""This package carries out a run: it loads protocols, starts an engine, and runs and
checks stages.
"""
