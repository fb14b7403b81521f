"""An engine runs the nodes: `memory` in this process, and `mqtt` in processes of their own."""
