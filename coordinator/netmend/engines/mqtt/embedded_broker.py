"""This module configures the private broker of a run that has no `--broker`.

That broker listens on the loopback interface, and has a random password of its own.
"""

from __future__ import annotations

import base64
import hashlib
import json
import os
import secrets
import shutil
import socket
import sys
from contextlib import suppress
from pathlib import Path

from netmend.errors import ClusterError, InputError
from netmend_node.agent.broker import Broker

MOSQUITTO_TUNING = """\
# Rounds are many small packets, each of which Nagle's algorithm would hold back.
set_tcp_nodelay true
# Past this, Mosquitto drops messages. 0 is meant as no limit, but drops on some versions.
max_queued_messages 1000000
persistence false
"""
_PORTS = range(12_000, 32_000)
_USER = "netmend"
# This is Mosquitto's own default. It is enough, as the password is random and lasts one run.
_PBKDF2_ITERATIONS = 101


def prepare_broker(scratch: Path) -> tuple[Broker, list[list[str]]]:
    """Return a broker's address, and the commands to try in turn until one starts it."""
    choice = os.environ.get("NETMEND_EMBEDDED_BROKER", "")
    if choice not in ("", "amqtt", "mosquitto"):
        raise InputError(f"NETMEND_EMBEDDED_BROKER is amqtt or mosquitto, not {choice!r}")
    mosquitto = shutil.which("mosquitto") if choice != "amqtt" else None
    if choice == "mosquitto" and not mosquitto:
        raise ClusterError("NETMEND_EMBEDDED_BROKER asks for mosquitto, which is not on PATH")
    password = secrets.token_hex(16)
    broker = Broker("127.0.0.1", free_port(), username=_USER, password=password)
    commands = []
    if mosquitto:
        commands.append([mosquitto, "-c", str(_mosquitto_config(scratch, broker.port, password))])
    if choice != "mosquitto":
        config = scratch / "amqtt.json"
        config.write_text(json.dumps({"port": broker.port, "password": password}))
        commands.append([sys.executable, "-P", "-m", "netmend.engines.amqtt_broker", str(config)])
    return broker, commands


def free_port() -> int:
    """Return a loopback port that nobody uses.

    The port lies below the range from which systems number outgoing connections, because one of
    those could take it before the broker has started.
    """
    for port in (*(secrets.choice(_PORTS) for _ in range(20)), 0):
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return int(probe.getsockname()[1])
    raise ClusterError("no port is free on 127.0.0.1 for the embedded broker; give --broker")


def password_line(user: str, password: str) -> str:
    """Return the line of a Mosquitto password file for this user and password."""
    salt = secrets.token_bytes(12)
    key = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _PBKDF2_ITERATIONS)
    encoded = "$".join(base64.b64encode(part).decode() for part in (salt, key))
    return f"{user}:$7${_PBKDF2_ITERATIONS}${encoded}\n"


def _mosquitto_config(scratch: Path, port: int, password: str) -> Path:
    passwords, config = scratch / "passwords", scratch / "mosquitto.conf"
    passwords.touch(0o600)
    passwords.write_text(password_line(_USER, password))
    # If root starts Mosquitto, it would by default switch to a user who cannot read the scratch
    # folder.
    user = "user root\n" if os.geteuid() == 0 else ""
    config.write_text(
        f"listener {port} 127.0.0.1\npassword_file {passwords}\nallow_anonymous false\n"
        f"log_type error\n{user}{MOSQUITTO_TUNING}"
    )
    return config
