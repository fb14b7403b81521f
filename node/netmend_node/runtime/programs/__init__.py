"""This package runs nodes in any language. Each node is a program behind a `Protocol` adapter."""
