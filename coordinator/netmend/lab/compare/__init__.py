"""This package measures protocols side by side, over several seeds and the values of `--vary`."""
