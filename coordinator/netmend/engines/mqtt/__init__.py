"""This package is the engine whose nodes are real processes that talk through an MQTT broker."""
