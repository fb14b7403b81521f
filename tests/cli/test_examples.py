"""An installed netmend brings its examples, and says how to get them where they are missing."""

import subprocess
import sys
from pathlib import Path

import pytest

from netmend import InputError, Network
from netmend.lab.remote_task import build
from processes import ROOT, install_wheel, netmend

HINT = "`netmend examples`"


def shipped_files(folder):
    files = [*folder.glob("examples/**/*"), *folder.glob("topologies/**/*")]
    kept = (file for file in files if file.is_file() and "__pycache__" not in file.parts)
    return {file.relative_to(folder): file.read_bytes() for file in kept}


def test_a_wheel_outside_the_clone_copies_out_every_example():
    env = install_wheel()
    Path("site/netmend/examples/flood.py").rename("site/netmend/examples/only_in_the_wheel.py")
    netmend("examples", "new/folder", env=env)
    Path("new/folder/examples/only_in_the_wheel.py").rename("new/folder/examples/flood.py")
    assert shipped_files(Path("new/folder")) == shipped_files(ROOT)
    # A Dask worker that was installed from a wheel must accept the tasks of a clone.
    script = "from netmend.lab.remote_task import build; print(build())"
    assert subprocess.check_output([sys.executable, "-c", script], env=env).split() == [
        build().encode()
    ]


def test_copying_again_keeps_the_users_files_and_restores_deleted_ones():
    netmend("examples")
    Path("examples/flood.py").write_text("mine")
    Path("examples/echo.py").unlink()
    Path("examples/gossip.py").unlink()
    Path("examples/gossip.py").symlink_to("elsewhere.py")
    said = netmend("examples").stdout
    assert said.count("kept your") == 2 and "examples/flood.py" in said and "1 file " in said
    assert Path("examples/flood.py").read_text() == "mine"
    assert not Path("examples/elsewhere.py").exists()
    assert Path("examples/echo.py").read_bytes() == (ROOT / "examples/echo.py").read_bytes()


def test_a_file_in_the_folders_place_is_refused(saved):
    assert "cannot write" in netmend("examples", saved("mine", "taken"), status=2).stderr
    assert Path("taken").read_text() == "mine"


@pytest.mark.parametrize(
    "arguments",
    [
        ["topologies/campus.edges"],
        ["ring:3", "--scenario", "topologies/campus.scenario"],
        ["ring:3", "-p", "./examples/flood.py:Flood"],
        ["ring:3", "-p", f"exec:{sys.executable} examples/program.py"],
    ],
)
def test_a_missing_example_names_the_command(arguments):
    assert HINT in netmend("run", *arguments, status=2).stderr


@pytest.mark.parametrize("protocol", ["mine/examples/a.py", "my-examples/a.py", "examples/b.py"])
def test_other_errors_do_not_name_the_command(protocol, saved):
    Path("examples").mkdir()
    saved("def", "examples/b.py")
    with pytest.raises(InputError) as error:
        Network("ring:3", protocol)
    assert HINT not in str(error.value)
