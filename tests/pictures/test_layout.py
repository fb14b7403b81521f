"""The page is easy to read and to move in."""

import re

from processes import ROOT


def test_no_browser_test_sets_a_value_without_keys():
    shortcut = re.compile(r"\.(fill|select_option|insert_text|dispatch_event)\(")
    sources = {path: path.read_text() for path in (ROOT / "tests").rglob("*.py")}
    imports = re.compile(r"^\s*(from|import) (browser|playwright)\b", re.MULTILINE)
    browsing = {path: text for path, text in sources.items() if imports.search(text)}
    assert ROOT / "tests/browser.py" in browsing
    assert [path for path, text in browsing.items() if shortcut.search(text)] == []
