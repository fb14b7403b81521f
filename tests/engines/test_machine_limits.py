"""A cluster on a machine with low limits, or with no room for temporary files."""

import resource
import subprocess
import sys
from pathlib import Path

import pytest

from processes import NETMEND, PATIENCE_S


def under(kind, limits, *command, **options):
    return subprocess.run(
        command,
        capture_output=True,
        text=True,
        timeout=PATIENCE_S,
        preexec_fn=lambda: resource.setrlimit(kind, limits),
        **options,
    )


def test_a_low_soft_limit_on_open_files_is_raised_and_a_hard_one_is_named():
    job = *NETMEND, "run", "ring:30", "-p", "bfs", "--engine", "mqtt"
    done = under(resource.RLIMIT_NOFILE, (28, 200), *job)
    assert done.returncode == 0 and "30 node processes" in done.stdout, done.stderr
    done = under(resource.RLIMIT_NOFILE, (28, 70), *job)
    assert done.returncode == 2 and "room for 20 (ulimit -n)" in done.stderr


def test_a_low_soft_limit_on_processes_is_raised():
    code = "from netmend.engines.capacity import require_room_for; require_room_for(100)"
    done = under(resource.RLIMIT_NPROC, (100, 200), sys.executable, "-c", code)
    assert done.returncode == 0, done.stderr


@pytest.mark.usefixtures("no_bytecode")
@pytest.mark.parametrize(("room_bytes", "place"), [(0, "any temporary folder"), (50, "scratch")])
def test_no_room_for_temporary_files_is_one_line(monkeypatch, tmp_path, room_bytes, place):
    """With no room at all, Python finds no temporary folder. With a little, our own write fails."""
    Path("scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "scratch"))
    code = (
        "import sys, netmend\n"
        "try: netmend.Network('path:2', 'bfs', engine='mqtt')\n"
        "except netmend.ClusterError as error: sys.exit(error)"
    )
    done = under(resource.RLIMIT_FSIZE, (room_bytes,) * 2, sys.executable, "-c", code)
    (line,) = done.stderr.splitlines()
    assert f"{place}: " in line and line.endswith("set TMPDIR to a folder that has room")
    assert not list(Path("scratch").iterdir())
