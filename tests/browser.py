"""Drives the page in real Chromium, with the mouse and the keyboard, as a person does."""

import os
import re
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from processes import PATIENCE_S

MARKUP = "</script><img src=x onerror=alert(1)>"
expect.set_options(timeout=1000 * PATIENCE_S / 3)


@contextmanager
def open_window():
    chromium = shutil.which("chromium") or shutil.which("google-chrome")
    if not chromium:
        (pytest.fail if os.environ.get("NETMEND_REQUIRE_CHROMIUM") else pytest.skip)("no Chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium, chromium_sandbox=False, args=["--no-proxy-server"]
        )
        window = browser.new_context(viewport={"width": 1360, "height": 760})
        window.new_page()  # Chromium would close the window with its last tab.
        yield window
        browser.close()


@contextmanager
def watched_tab(window):
    """A tab that must end with no error in its console, no dialog and no foreign request."""
    window.set_offline(False)
    with window.new_page() as tab:
        tab.problems = []
        tab.on("console", lambda said: said.type == "error" and tab.problems.append(said.text))
        tab.on("pageerror", lambda error: tab.problems.append(error))
        tab.on("dialog", lambda dialog: (tab.problems.append(dialog), dialog.dismiss()))
        own = ("file:", "data:", "blob:", "about:", "http://127.0.0.1:")
        tab.on("request", lambda sent: sent.url.startswith(own) or tab.problems.append(sent.url))
        yield tab
    assert tab.problems == []


def open_file(page, name):
    page.context.set_offline(True)
    page.goto(Path(name).absolute().as_uri())


def url_of(cluster):
    return re.search(r"dashboard: (\S+)", cluster.process.said())[1]


def middle(page, *names):
    find = "names => names.map(n => netmend.camera.points[netmend.view.run.names.indexOf(n)])"
    points = page.evaluate(find, list(names))
    return {axis: sum(p[i] for p in points) / len(points) for i, axis in enumerate("xy")}


def click(page, *names):
    """A node, or the link between two."""
    page.locator("#map").click(position=middle(page, *names))


def press(page, label):
    page.get_by_role("button", name=label, exact=True).click()


def await_colour(page, colour, *names, at=None):
    """Until the canvas shows the link between two nodes, or one node, in a colour."""
    drawn = """([{x, y}, colour]) => {
        const canvas = document.getElementById("network");
        canvas.style.color = colour.startsWith("#") ? colour : `var(--${colour})`;
        const wanted = getComputedStyle(canvas).color.match(/\\d+/g);
        const pixel = canvas.getContext("2d").getImageData(x, y, 1, 1).data;
        return wanted.every((value, i) => Math.abs(value - pixel[i]) < 8);
    }"""
    for _ in range(PATIENCE_S * 10):
        if page.evaluate(drawn, [at or middle(page, *names), colour]):
            return
        page.wait_for_timeout(100)
    pytest.fail(f"{names} is not drawn as {colour}")


def type_into(page, label, text):
    """Click the field with this label, and type over its text, one key at a time."""
    field = page.get_by_label(label, exact=True)
    field.click()
    field.press("ControlOrMeta+a")
    field.press("Backspace")
    field.press_sequentially(text)
    expect(field).to_have_value(text)


def choose(page, label, text):
    """Open the menu with this label, and move to the entry with this text with the arrow keys."""
    menu = page.get_by_label(label, exact=True)
    expect(menu.locator("option", has_text=text)).not_to_have_count(0)  # A live page fills it late.
    entries = menu.locator("option").all_text_contents()
    moves = entries.index(text) - menu.evaluate("menu => menu.selectedIndex")
    menu.click()
    for _ in range(abs(moves)):
        page.keyboard.press("ArrowDown" if moves > 0 else "ArrowUp")
    page.keyboard.press("Enter")
    expect(menu.locator("option:checked")).to_have_text(text)


def show(page, stage, time=None):
    """Move the sliders with their keys to a stage, and to its end or a multiple of half a round."""
    stages, rounds = page.locator("#stage"), page.locator("#round")
    expect(page.locator("#stage-label")).to_contain_text("Stage")
    moves = stage - int(stages.input_value())
    for _ in range(abs(moves)):
        stages.press("ArrowUp" if moves > 0 else "ArrowDown")
    rounds.press("End" if time is None else "Home")
    for _ in range(round(2 * (time or 0))):
        rounds.press("ArrowUp")
