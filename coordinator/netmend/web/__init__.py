"""Serves the web page of a live run, only to those who have the run's secret token."""
