"""This package searches every small network, change and order of delivery for a failure."""
