"""This module reads a broker's URL and credentials.

A password comes from the environment or from a file, and never from a command-line argument.
"""

from __future__ import annotations

import os
import re
import ssl
from pathlib import Path
from urllib.parse import unquote, urlsplit

from netmend.errors import InputError
from netmend_node.agent.broker import Broker
from netmend_node.text import quote

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_RUN_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}")


def parse_broker(url: str, ca_file: Path | None, password_file: Path | None) -> Broker:
    # No message below quotes the URL, which might hold a password after all.
    if re.search(r":.*@", url.partition("://")[2] or url):
        raise InputError(
            "a password in the broker's URL would show in process lists; "
            "set NETMEND_BROKER_PASSWORD or give --password-file"
        )
    try:
        parts = urlsplit(url if "://" in url else f"mqtt://{url}")
        host, port = parts.hostname, parts.port or _PORTS[parts.scheme]
        if not host or parts.scheme not in _PORTS or parts.path.strip("/") or parts.query:
            raise ValueError
    except (ValueError, KeyError):
        raise InputError("a broker is mqtt://[USER@]HOST[:PORT], or mqtts:// for TLS") from None
    username = unquote(parts.username or "") or os.environ.get("NETMEND_BROKER_USERNAME")
    password = read_password(password_file)
    if password and not username:
        raise InputError("the broker's password needs a user name: mqtt://USER@HOST")
    tls = parts.scheme == "mqtts"
    return Broker(host, port, tls, _checked_ca_file(ca_file, tls), username or None, password)


def checked_run_name(name: str) -> str:
    if not _RUN_NAME.fullmatch(name):
        raise InputError(
            f"a run's name is up to 64 letters, digits, '.', '_' or '-', not {quote(name)}"
        )
    return name


def read_password(file: Path | None) -> str | None:
    if file is None:
        return os.environ.get("NETMEND_BROKER_PASSWORD") or None
    try:
        return file.read_text(encoding="utf-8-sig").rstrip("\r\n")
    except (OSError, UnicodeDecodeError) as error:
        reason = error.strerror if isinstance(error, OSError) else "it is not UTF-8"
        raise InputError(f"{file}: cannot read the password: {reason}") from None


def _checked_ca_file(file: Path | None, tls: bool) -> str | None:
    if file is None:
        return None
    if not tls:
        raise InputError("a CA file is for TLS: start the broker's URL with mqtts://")
    try:
        ssl.create_default_context(cafile=file)
    except OSError as error:
        raise InputError(f"{file}: cannot read the CA certificates: {error.strerror}") from None
    return str(file.resolve())
