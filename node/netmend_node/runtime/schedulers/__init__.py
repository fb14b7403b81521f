"""Schedulers choose when a node steps, and with what: in lock step, by ticks, or freely."""
