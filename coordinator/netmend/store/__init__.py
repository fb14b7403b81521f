"""This package writes and reads a run's directory, journal and logs, and writes exported files."""
