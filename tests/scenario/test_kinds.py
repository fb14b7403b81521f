"""Each kind of change is defined once, and the rest of netmend works from that definition."""

import ast
import inspect
import re

import pytest

from netmend import InputError, Network
from netmend.model.changes import KINDS, Change
from netmend.model.changes.delta import Delta
from netmend.pictures.figures.scene import scene_of
from netmend.scenario.language import USAGE
from processes import ROOT, journal

SOURCE = ROOT / "coordinator/netmend"
VERBS = "|".join(KINDS)
# These verbs are also everyday keys and labels, so they count only beside the word "verb".
EVERYDAY = {"weight", "input", "pause", "slow", "request", "duplicate", "call"}
IN_FORMAT_2 = "fail restore add weight crash recover join input corrupt slow mute unmute pause"


def names_a_kind(path):
    text = path.read_text()
    if re.search(rf"""(\bverb\b[^\n]{{0,12}}|KINDS\[|\bask\()["']({VERBS})["']""", text):
        return True
    if path.suffix == ".js":
        return any(f'"{verb}"' in text for verb in KINDS.keys() - EVERYDAY)
    if not re.search(rf"\b(kinds|{VERBS})\b", text):
        return False
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.ImportFrom) and node.module.endswith("changes.kinds"):
            return True
        if isinstance(node, ast.ImportFrom) and any(one.name == "kinds" for one in node.names):
            return path.parent.name != "changes"  # The package only loads its own kinds.
        if isinstance(node, ast.Constant) and node.value in KINDS.keys() - EVERYDAY:
            return True
    return False


def test_at_most_eight_files_name_a_kind_of_change():
    files = (path for path in SOURCE.rglob("*") if path.suffix in (".py", ".js"))
    naming = {path for path in files if names_a_kind(path)}
    naming.remove(SOURCE / "topology/formats/pajek.py")  # A Pajek file has a table "partition".
    naming.add(SOURCE / "model/changes/kinds.py")
    assert SOURCE / "network/surface.py" in naming and SOURCE / "scenario/churn.py" in naming
    assert len(naming) <= 8, sorted(map(str, naming))


@pytest.mark.parametrize("kind", KINDS.values())
def test_a_kind_has_its_help_its_button_and_its_journal_format(kind):
    assert inspect.cleandoc(vars(kind)["__doc__"]).endswith(".")
    assert all(form.startswith(kind.verb) and text for form, text in kind.help().items())
    for button in kind.buttons:
        assert f'"{button.place}"' in (SOURCE / "pictures/page/changes.js").read_text()
    assert kind.verb in IN_FORMAT_2.split() or kind.journal_format > 3


@pytest.fixture
def new_kinds():
    """Add one kind that names any number of nodes, and one that names none."""

    class Cut(Change):
        usage = "cut A B [...]"

        def delta(self, view):
            first, *others = self.nodes
            return Delta(links={(first, other): None for other in others})

    class Mend(Change):
        usage = "mend"

        def delta(self, view):
            return Delta(links={(0, 1): 2 * view.status(0, 1).weight})

    USAGE.update(cut=Cut.usage, mend=Mend.usage)
    yield
    for table in (KINDS, USAGE):
        del table["cut"], table["mend"]


def test_a_new_kind_needs_only_its_class_however_many_nodes_it_names(new_kinds):
    line = "cut 0 1 2 3; step 1; mend"
    with Network("complete:5", "bfs", run_dir="run", bounds=True) as network:
        with pytest.raises(InputError, match="between 0 and 3 is down"):
            network.apply("cut 0 1 2 3; fail 0 3")
        stage = network.apply(line)
        assert stage.ok and "; ".join(stage.changes) == line
        assert dict(network.graph()["0"]) == {"1": {"weight": 2}, "4": {"weight": 1}}
    assert journal("run")[-1]["changes"] == line.split("; ")
    with Network("complete:5", "bfs", run_dir="run") as resumed:
        assert set(resumed.graph()["0"]) == {"1", "4"}


def test_a_figure_undoes_the_changes_that_land_after_its_moment():
    network = Network("ring:5", "bfs", spare=1)
    network.apply("fail 0 1; step 2; add 0 1; add 0 2; fail 2 3; crash 4; join x")
    whole = scene_of(network._coordinator, [])
    scene = whole.at(1, whole.panels[0])
    assert [scene.is_up[link] for link in ((0, 1), (0, 2), (2, 3))] == [False, None, True]
    assert scene.crashed == {5}
