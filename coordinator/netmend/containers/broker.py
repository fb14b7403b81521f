"""This module defines the broker's Compose service, which generates a password at its first start.

The password lies on a volume of its own, which the other services mount read-only. Those services
run as another user, so the file must be readable by all, and only the volume keeps it private.
"""

from __future__ import annotations

from netmend.containers.configs import Config
from netmend.engines.mqtt.embedded_broker import MOSQUITTO_TUNING

IMAGE = "eclipse-mosquitto:2.0"
VOLUME = "broker-password"
_USER = "netmend"
_OWN_FOLDER = "/mosquitto/data"
"""The Mosquitto image gives this folder to the broker's user, and a new volume that is mounted
there gets the same owner.
"""
_CLIENT_FOLDER = "/run/broker"

_SETTINGS = Config(
    "mosquitto",
    "/mosquitto/config/mosquitto.conf",
    f"""\
# Only this project's containers reach the listener: no port is published.
listener 1883
allow_anonymous false
password_file /tmp/logins
connection_messages false
{MOSQUITTO_TUNING}""",
)
_START = Config(
    "mosquitto-start",
    "/mosquitto/config/start.sh",
    f"""\
set -eu
cd {_OWN_FOLDER}
if [ ! -s password ]; then
  od -An -N16 -tx1 /dev/urandom | tr -d ' \\n' > password.new
  chmod 644 password.new
  mv password.new password
fi
# echo is part of the shell, so the password is in no process's arguments.
umask 077
echo "{_USER}:$(cat password)" > /tmp/logins
mosquitto_passwd -U /tmp/logins
{{ echo "-u {_USER}"; echo "-P $(cat password)"; }} > /tmp/mosquitto_pub
exec mosquitto -c {_SETTINGS.target}
""",
)

CONFIGS = (_SETTINGS, _START)
SERVICE = {
    "image": IMAGE,
    "user": "mosquitto",
    "cap_drop": ["ALL"],
    "command": ["sh", _START.target],
    "volumes": [f"{VOLUME}:{_OWN_FOLDER}"],
    "tmpfs": ["/tmp:mode=1777"],
    "configs": [config.mount() for config in CONFIGS],
}
PROBE = ("env", "XDG_CONFIG_HOME=/tmp", "mosquitto_pub", "-h", "127.0.0.1", "-t", "health", "-n")
"""This command is the broker's health check. `mosquitto_pub` reads its login from the file
`mosquitto_pub` in XDG_CONFIG_HOME, which the start script writes.
"""
CLIENT_MOUNT = f"{VOLUME}:{_CLIENT_FOLDER}:ro"
CLIENT_ENVIRONMENT = {
    "NETMEND_BROKER_USERNAME": _USER,
    "NETMEND_BROKER_PASSWORD_FILE": f"{_CLIENT_FOLDER}/password",
}
