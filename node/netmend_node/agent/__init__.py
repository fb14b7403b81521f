"""The asyncio process that hosts nodes: MQTT in, host, MQTT out, log."""
