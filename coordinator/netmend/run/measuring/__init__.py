"""This package follows the nodes' outputs through a stage, for `--measure` and for stepping."""
