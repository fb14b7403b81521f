"""Schedulers choose when one protocol's nodes step, and with which mail: by rounds or by ticks."""
