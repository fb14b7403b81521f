"""Puts the page together as one HTML document, which loads nothing else."""

from __future__ import annotations

import base64
import hashlib
import json
import re
from collections.abc import Container
from importlib.resources import files
from pathlib import Path

from netmend.pictures.reasons import Entries
from netmend.pictures.recording import Recording
from netmend.store.exports import write_file

_MODULES = (
    "dom gestures run local trace moment colours routes view pens camera labels mail legend map "
    "diagram costs address search saving player timeline controls "
    "status reconcile causes changes choosing inspector live main"
)
"""These are the page's JavaScript modules. Each is listed after the modules that it imports."""
_MODULE_SYNTAX = re.compile(r"^import [^;]*;\n|^export ", re.MULTILINE)


def document(recorded: str = "null") -> str:
    """Return the page's HTML, with a recorded run (as JSON) embedded in it.

    Without a recording, the page gets the live run from the server that sent it.
    """
    style = _source("style.css")
    script = "".join(_MODULE_SYNTAX.sub("", _source(f"{name}.js")) for name in _MODULES.split())
    connections = "'self'" if recorded == "null" else "'none'"
    parts = {
        "policy": f"default-src 'none'; img-src data:; connect-src {connections}; "
        f"style-src {_hash(style)}; script-src {_hash(script)}",
        "style": f"<style>{style}</style>",
        "script": f'<script type="module">{script}</script>',
        # Escaping every "<" keeps a node's name from closing the script element around the data.
        "recorded": recorded.replace("<", "\\u003c"),
    }
    return re.sub(r"<!--(\w+)-->", lambda slot: parts[slot[1]], _source("index.html"))


def replay_document(recording: Recording, entries: Entries, edited: Container[str] = ()) -> str:
    """Return the page with a recorded run in it.

    If a stage has failed, the run's journal `entries` are replayed to explain the witness. `edited`
    names the protocols whose code has changed since the entries were written.
    """
    reasons = json.dumps(recording.reasons.for_file(entries, edited))
    header = f'{recording.header[:-1]},"reasons":{reasons}}}'
    stages = ",\n".join(map(recording.stage, range(len(recording))))
    return document(f'{{"header":{header},"stages":[{stages}]}}')


def write_replay(
    path: Path, recording: Recording, entries: Entries, edited: Container[str] = ()
) -> str:
    """Write the recorded run as an HTML file, and return the message to show the user."""
    write_file(path, replay_document(recording, entries, edited))
    dropped = "; some stages keep their result but not their many messages"
    return f"wrote {path}{dropped if recording.drops_messages() else ''}"


def _source(name: str) -> str:
    return (files("netmend.pictures") / "page" / name).read_text(encoding="utf-8")


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
