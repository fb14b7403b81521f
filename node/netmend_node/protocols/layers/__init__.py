"""A layer is a protocol that runs beneath another, to hide the network's delay or loss from it."""
