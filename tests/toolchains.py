"""Programs for `exec:`: the examples, and scripts made to order."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from processes import ROOT

SCHEMA = json.loads((ROOT / "docs/reference/exchange.schema.json").read_text())
_LOOP = """\
import json, os, sys, time
from pathlib import Path
Path("pids", str(os.getpid())).touch()
for line in sys.stdin:
    request, answer = json.loads(line), {{}}
    if request["type"] == "init":
        me, answer = request, {declaration!r}
    else:
{body}
    print(json.dumps(answer), flush=True)
"""


def require(tool):
    if not shutil.which(tool):
        (pytest.fail if os.environ.get("NETMEND_REQUIRE_TOOLCHAINS") else pytest.skip)(f"no {tool}")


def javascript(path=ROOT / "examples/bfs.js"):
    require("node")
    return f"exec:node {shlex.quote(str(path))}"


def compiled_flood(target="./flood", *options):
    require("cc")
    command = ["cc", "-std=c99", "-Wall", "-Wextra", "-Werror", *options, "-o", target]
    subprocess.run([*command, ROOT / "examples/flood.c"], check=True)
    return f"exec:{target}"


def script(body="pass", name="node.py", **declaration):
    """`body` fills in the `answer` to each `request` but the first, which is `me`."""
    Path("pids").mkdir(exist_ok=True)
    body = textwrap.indent(textwrap.dedent(body), " " * 8)
    Path(name).write_text(_LOOP.format(declaration=declaration, body=body))
    return f"exec:{shlex.quote(sys.executable)} -I -S {shlex.quote(name)}"


def story(result):
    return [(one["digest"], *one["protocols"].values()) for one in result["stages"]]


def require_valid(kind, *lines):
    validator = Draft202012Validator({"$defs": SCHEMA["$defs"], "$ref": f"#/$defs/{kind}"})
    for line in lines:
        validator.validate(line)


def started():
    return [int(path.name) for path in Path("pids").iterdir()]
