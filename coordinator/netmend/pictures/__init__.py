"""Draws a run, as a web page (whose source is in `page/`) or as figures (see `figures/`)."""
