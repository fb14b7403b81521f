"""The runtime runs nodes, and handles their mail, wake-ups, links and logs for both engines."""
