"""This program runs amqtt as the embedded broker on machines that have no Mosquitto.

Its one argument is the path of a JSON file that gives the port and the password.
"""

from __future__ import annotations

import asyncio
import hmac
import json
import logging
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import uvloop
from amqtt.broker import Broker
from amqtt.plugins.base import BaseAuthPlugin


class RunPassword(BaseAuthPlugin):  # type: ignore[misc]
    """This amqtt plugin compares a client's password directly with the run's password.

    amqtt's own check hashes with Argon2, which is too slow for hundreds of logins at once.
    """

    @dataclass
    class Config:
        password: str

    async def authenticate(self, *, session: Any) -> bool:
        given = (session.password or "").encode()
        return hmac.compare_digest(given, self.config.password.encode())


async def _serve(port: int, password: str) -> None:
    config = {
        "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},
        "plugins": {f"{__spec__.name}.RunPassword": {"password": password}},
    }
    await Broker(config).start()
    await asyncio.Event().wait()


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    uvloop.run(_serve(**json.loads(Path(sys.argv[1]).read_text())))
