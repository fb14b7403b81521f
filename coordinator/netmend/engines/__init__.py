"""Engines: where the nodes live. `memory` keeps them here, `mqtt` in processes of their own."""
