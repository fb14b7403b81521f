"""This package writes the Compose file of a cluster, and controls its containers through Docker."""
