"""Files for users: a full disk leaves the older one, and links, pipes and modes are respected."""

import os
import resource
import stat
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from netmend import InputError, Network
from netmend.cli.compose import compose
from netmend.cli.options import ProtocolOptions, TopologyOptions
from netmend.pictures.figures.keys import Keys
from netmend.pictures.figures.request import Illustrator, Request
from netmend.store.exports import require_writable, write_csv, write_file, write_files
from processes import CASES, NETMEND, netmend

pytestmark = pytest.mark.usefixtures("no_bytecode")


@contextmanager
def room_for(size_bytes):
    """As on a full disk, the first part of a write succeeds and the rest fails."""
    soft, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, hard))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, (soft, hard))


def files():
    return {path.name: path.read_text() for path in Path().iterdir() if path.is_file()}


def draw(path):
    network = Network("path:2", "bfs", build=False)
    illustrator = Illustrator(network._coordinator, Request(path, None, None, Keys(), ()))
    network.finish()
    network.apply("crash 1")
    illustrator.draw()


WRITERS = {
    "table.csv": lambda path: write_csv(path, ["name"], [{"name": "x" * 500}]),
    "run.html": lambda path: Network("path:2", "bfs").replay().save(path),
    "figure.svg": draw,
    "figure.gif": draw,
    "compose.yaml": lambda path: compose(TopologyOptions("path:2"), ProtocolOptions(), output=path),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_full_disk_leaves_the_older_file(name):
    import matplotlib.font_manager  # noqa: F401  (It may write its cache.)

    Path(name).write_text("older")
    with pytest.raises(InputError, match=f"{name}: cannot write: File too large"), room_for(100):
        WRITERS[name](Path(name))
    assert files() == {name: "older"}


def test_a_full_disk_leaves_the_older_page_and_the_older_case_of_fuzz():
    def with_room_for(size_bytes):
        done = subprocess.run(
            [*NETMEND, *fuzz],
            capture_output=True,
            text=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes,) * 2),
        )
        assert done.returncode == 2 and "cannot write: File too large" in done.stderr

    fuzz = "fuzz", "-p", CASES / "shared_state.py", "--out", ".", "--html", "case.html"
    netmend(*fuzz, status=1)
    for name in files():
        Path(name).write_text("older")
    older = files()
    with_room_for(1)
    assert files() == older
    with_room_for(5000)
    assert files().keys() == older.keys() and files()["case.html"] == "older"


def test_files_that_belong_together_are_replaced_together():
    write_files({Path("a"): "older", Path("b"): "older"})
    with pytest.raises(InputError, match=r"^b: cannot write"), room_for(100):
        write_files({Path("a"): "newer", Path("b"): "x" * 500, Path("c"): "new"})
    assert files() == {"a": "older", "b": "older"}


@pytest.mark.parametrize("make_link", [os.symlink, os.link])
@pytest.mark.parametrize("older", ["older", "older" * 100])
def test_a_link_still_leads_to_the_file(make_link, older):
    Path("file").write_text(older)
    make_link("file", "link")
    with pytest.raises(InputError), room_for(100):
        write_file(Path("link"), "x" * 200)
    assert files() == {"file": older, "link": older}
    write_file(Path("link"), "new")
    assert files() == {"file": "new", "link": "new"}


def test_a_link_to_nothing_gets_its_file_and_a_loop_is_refused():
    Path("link").symlink_to("file")
    write_file(Path("link"), "new")
    assert Path("link").is_symlink() and Path("file").read_text() == "new"
    Path("loop").symlink_to("loop")
    with pytest.raises(InputError, match="symbolic links"):
        require_writable(Path("loop"), ["net.edges"])


def test_a_file_keeps_its_mode_and_owner_and_a_new_one_gets_the_usual():
    older, new, usual = Path("older"), Path("n" * 255), Path("usual")
    for path in (older, usual):
        path.touch()
    older.chmod(0o751)
    os.utime(older, (0, 0))
    owner = (1234, 4321) if os.geteuid() == 0 else (os.geteuid(), os.getegid())
    os.chown(older, *owner)
    write_files({older: "", new: "new"})
    now = older.stat()
    assert (stat.S_IMODE(now.st_mode), (now.st_uid, now.st_gid)) == (0o751, owner)
    assert now.st_mtime > 0 and new.stat().st_mode == usual.stat().st_mode


def test_a_named_pipe_stays_a_pipe():
    os.mkfifo("pipe")
    with os.fdopen(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write_file(Path("pipe"), "through")
        assert reader.read() == "through" and Path("pipe").is_fifo()


def test_standard_output_gets_the_file_in_its_turn():
    code = (
        "from pathlib import Path; from netmend.store.exports import write_file\n"
        "print('before'); write_file(Path('/dev/stdout'), 'file\\n'); print('after')"
    )
    command, printed = [sys.executable, "-c", code], "before\nfile\nafter\n"
    assert subprocess.check_output(command, text=True) == printed
    Path("log").write_text("older\n")
    with Path("log").open("a") as log:
        subprocess.run(command, stdout=log, check=True)
    assert files() == {"log": f"older\n{printed}"}


def test_standard_output_on_a_full_disk_is_one_line():
    with Path("log").open("w") as log:
        done = subprocess.run(
            [*NETMEND, "protocols"],
            stdout=log,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10)),
        )
    assert (done.returncode, done.stderr) == (2, "netmend: cannot write: File too large\n")
