"""Files as they turn up in bug reports. Each row of `inputs/expected.tsv` says what one holds."""

import csv
import re
from pathlib import Path

import pytest

from netmend import InputError
from netmend.scenario.trace import read_trace
from netmend.topology import load_topology
from processes import ROOT
from readings import options_in, reading_of

INPUTS = ROOT / "tests/inputs"
ROWS = list(csv.DictReader((INPUTS / "expected.tsv").read_text().splitlines(), delimiter="\t"))
CAUSES = {
    "ion-contacts.txt": "a link from 1 to 2 (--columns 5,6)",
    "keyword-rows-count.txt": "the rows start with keywords",
    "gephi-timeset.csv": "packs several times into one cell",
}
"""A file that may be refused must be refused for this cause."""


def read(path: Path, options: str) -> dict[str, str]:
    """What the file holds, in the words of the table."""
    if "--trace" in options:
        window = re.search(r"--window (\S+)", options)
        trace = read_trace(path, window and window[1], reading_of(options))
        topology, names = trace.topology, trace.topology.names
        stages = (sorted(change.text(names) for change in batch) for batch in trace.batches)
        detail = " / ".join(map("; ".join, stages))
    else:
        topology = load_topology(path, reading=reading_of(options))
        ends = (sorted((topology.names[u], topology.names[v])) for u, v, _ in topology.links)
        detail = " ".join(sorted(map("~".join, ends)))
    assert topology.format
    return {
        "nodes": str(len(topology.names)),
        "links": str(len(topology.links)),
        "total_weight": f"{sum(weight for *_, weight in topology.links):.12g}",
        "detail": detail,
    }


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"])
def test_a_file_is_read_right_or_the_first_option_in_the_question_reads_it_right(row):
    try:
        found = read(INPUTS / row["file"], row["options"])
    except InputError as error:
        if row["must"] == "open or refuse" and row["file"] in CAUSES:
            assert CAUSES[row["file"]] in str(error)
            return
        assert row["must"] != "open" and options_in(error), error
        found = read(INPUTS / row["file"], f"{row['options']} {options_in(error)[0]}")
    assert found == {key: found[key] if row[key] == "-" else row[key] for key in found}
