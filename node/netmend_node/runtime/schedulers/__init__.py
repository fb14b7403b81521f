"""A scheduler chooses when a protocol's nodes step and with which mail, by rounds or by ticks."""
