"""An agent is the asyncio process that runs a share of the nodes and carries their mail over
MQTT."""
