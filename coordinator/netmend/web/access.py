"""Controls access to the dashboard.

A request needs the run's token, and must not come from another site.
"""

from __future__ import annotations

import hmac
import ipaddress
import os
import re
import secrets
from pathlib import Path
from urllib.parse import urlsplit

from netmend.store.exports import writing

TOKEN_FILE = "web-token"


def run_token(run_dir: Path) -> str:
    """Return the dashboard's secret token from the run directory, creating it if necessary.

    The token outlives the coordinator, so that an open page reconnects when the run resumes.
    """
    path = run_dir / TOKEN_FILE
    flags = os.O_RDWR | os.O_CREAT
    with writing(path), os.fdopen(os.open(path, flags, 0o600), "r+", errors="replace") as file:
        if not re.fullmatch("[0-9a-f]{32}", token := file.read()):
            file.seek(0)
            file.truncate()
            file.write(token := secrets.token_hex(16))
    return token


def refusal(token: str, own_name: str, given: str, host: str, origin: str | None) -> str | None:
    """Return the reason to refuse a request with this token and these headers, or None."""
    if not _is_own_host(host, own_name):
        return "this is not the dashboard's host name"
    if origin is not None and origin != f"http://{host}":
        return "requests from other sites are refused"
    if not hmac.compare_digest(given.encode(errors="replace"), token.encode()):
        return "open the URL that netmend printed, with its token"
    return None


def _is_own_host(host: str, own_name: str) -> bool:
    """Return whether the Host header is localhost, the dashboard's own name or an IP address.

    Another site can point its own name at this machine (DNS rebinding), but that name cannot be an
    IP address.
    """
    try:
        name = urlsplit(f"//{host}").hostname or ""
        return name in ("localhost", own_name.lower()) or bool(ipaddress.ip_address(name))
    except ValueError:
        return False
