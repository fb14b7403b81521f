"""Draws figures for a paper or a notebook.

Most modules here load Matplotlib, which is slow. `request` does not, so it may be imported early.
"""
