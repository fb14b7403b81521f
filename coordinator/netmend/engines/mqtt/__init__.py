"""The engine whose nodes are real processes that talk through an MQTT broker."""

from netmend.engines.mqtt.engine import MqttEngine

__all__ = ["MqttEngine"]
