"""The page is easy to read and to move in."""

import json
import re
import xml.etree.ElementTree as ElementTree
from pathlib import Path

from playwright.sync_api import expect

from browser import choose, click, open_file, press, show, type_into, url_of
from processes import ROOT, netmend

TOWNS = ["Zürich", "Zürich Airport", "Łódź", *(f"town {number}" for number in range(42))]
BATCH = "; ".join(f'weight "town {number}" "town {number + 1}" 7' for number in range(12))


def box_of(page, selector):
    """The top and the bottom of an element."""
    box = page.locator(selector).bounding_box()
    return box["y"], box["y"] + box["height"]


def saved_view(page, form):
    with page.expect_download() as download:
        press(page, f"Save {form}")
    download.value.save_as(name := download.value.suggested_filename)
    return name


def texts_in(name):
    return [one.text or "" for one in ElementTree.parse(name).iterfind(".//{*}text")]


def test_no_browser_test_sets_a_value_without_keys():
    shortcut = re.compile(r"\.(fill|select_option|insert_text|dispatch_event)\(")
    sources = {path: path.read_text() for path in (ROOT / "tests").rglob("*.py")}
    imports = re.compile(r"^\s*(from|import) (browser|playwright)\b", re.MULTILINE)
    browsing = {path: text for path, text in sources.items() if imports.search(text)}
    assert ROOT / "tests/browser.py" in browsing
    assert [path for path, text in browsing.items() if shortcut.search(text)] == []


def test_moving_through_a_long_run(page, saved):
    links = [{"source": u, "target": v} for u, v in zip(TOWNS, [*TOWNS[1:], TOWNS[0]], strict=True)]
    cheap = [f'input "town 26" {value}' for value in range(102)]
    lines = ["fail Zürich 'Zürich Airport'", "restore Zürich 'Zürich Airport'", BATCH, *cheap]
    job = saved(json.dumps({"links": links})), "--scenario", saved("\n".join(lines), "scenario")
    keys = "--colour", "nosuch", "--label", "distanse"
    said = netmend("run", *job, "-p", "bfs", "-p", "mst", *keys, "--html", "run.html").stderr
    assert "no output has a key nosuch to colour by; there are" in said
    assert "no output has a key distanse to label by; did you mean distance" in said
    open_file(page, "run.html")
    caption, stage = page.locator("#caption"), page.locator("#stage-label")
    expect(caption).to_contain_text("has a key nosuch to colour by")
    choose(page, "Colour", "parent")
    expect(caption).not_to_contain_text("nosuch")

    # The keys work after a click on a menu, a button or a slider, and Back crosses stages.
    page.keyboard.press("ArrowRight")
    expect(stage).to_have_text("Stage 1 of 105")
    press(page, "Step")
    page.keyboard.press("Space")
    expect(page.locator("#play")).to_have_text("Pause")
    page.locator("#round").click()
    page.keyboard.press("ArrowRight")
    page.keyboard.type(".,")
    assert page.evaluate("[netmend.view.run.at, netmend.view.time]") == [2, 0]
    page.keyboard.press(",")
    assert page.evaluate("[netmend.view.run.at, netmend.view.isOver]") == [1, True]

    show(page, 3)
    page.get_by_text("All 12 changes").click()
    expect(caption.locator("details p")).to_have_text(BATCH, use_inner_text=True)
    press(page, "3 later stages")
    page.locator("#timeline button").last.click()
    expect(stage).to_have_text("Stage 105 of 105")
    expect(page.locator("#timeline button").first).to_have_text("5 earlier stages")

    press(page, "Costs")
    repairs = "netmend.view.run.stages.slice(1).map(stage => stage.protocols[0].messages)"
    costs = page.evaluate(repairs)
    dearest = f"dearest of bfs: {max(costs):,} in stage {1 + costs.index(max(costs))}"
    assert dearest in texts_in(saved_view(page, "SVG"))
    spot = {"x": page.evaluate("netmend.views.Costs.x(60)"), "y": 100}
    page.locator("#map").hover(position=spot)
    page.mouse.wheel(0, -2000)
    page.wait_for_function("() => netmend.views.Costs.step > 50")
    page.locator("#map").click(position={**spot, "x": page.evaluate("netmend.views.Costs.x(62)")})
    expect(stage).to_have_text("Stage 62 of 105")

    press(page, "Diagram")
    row = "netmend.views.Diagram.y(netmend.view.selection.node) / netmend.camera.height"
    for typed, names in (("lodz", ["Łódź"]), ("zurich", ["Zürich", "Zürich Airport", "Zürich"])):
        type_into(page, "Find a node", typed)
        for name in names:
            page.keyboard.press("Enter")
            expect(page.locator("#inspector h2")).to_have_text(name)
            assert 0 < page.evaluate(row) < 1
            assert page.evaluate("netmend.views.Diagram.row") > 13

    show(page, 2, 1.5)
    press(page, "Network")
    page.keyboard.press("+")
    page.wait_for_url(re.compile(r"view=Network.*stage=2&round=1.5.*zoom="))
    state = """() => { const { view, camera } = netmend;
        return [view.run.at, view.time, view.selection.node, view.scale.key, view.rows,
            camera.points[0].map(Math.round)]; }"""
    before = page.evaluate(state)
    page.reload()
    assert page.evaluate(state) == before
    page.goto(page.url.split("#")[0] + "#view=Costs&protocol=mst&stage=x&node=nosuch&zoom=1,y")
    expect(page.locator("nav [aria-pressed=true]")).to_have_text(["mst", "Costs"])


def test_a_failed_stage_is_clear_of_its_caption_and_is_saved_whole(page):
    netmend("fuzz", "-p", ROOT / "examples/stale_bfs.py", "--html", "bug.html", status=1)
    # The stage gets a long batch and loses its messages, as it would in a much larger run.
    html = Path("bug.html").read_text()
    recorded = re.search(r'type="application/json">(.*?)</script>', html, re.DOTALL)[1]
    run = json.loads(recorded)
    failed = next(stage for stage in run["stages"] if not stage["ok"])
    failed["changes"], failed["traces"][0][0] = BATCH.split("; "), None
    Path("bug.html").write_text(html.replace(recorded, json.dumps(run)))
    open_file(page, "bug.html")
    assert box_of(page, "#caption")[1] <= box_of(page, "#map")[0]
    assert box_of(page, "#map")[1] <= box_of(page, "#legend")[0]

    page.get_by_text("All 12 changes").click()
    name = saved_view(page, "SVG")
    assert name == f"netmend-stale_bfs-network-stage-{failed['number']}.svg"
    words = " ".join(texts_in(name))
    shown = page.locator("#caption > :not(details), #legend li").all_text_contents()
    witness = failed["protocols"][0]["witness"]["message"]
    for text in (*shown, BATCH, witness, "Single messages were dropped"):
        assert " ".join(text.split()) in words
    past_the_edge = """svg => {
        const parsed = new DOMParser().parseFromString(svg, "image/svg+xml").documentElement;
        const root = document.body.appendChild(parsed);
        const texts = [...root.querySelectorAll(":scope > text")].map(text => text.getBBox());
        root.remove();
        return texts.filter(({ x, width }) => x + width > root.getAttribute("width")).length;
    }"""
    assert page.evaluate(past_the_edge, Path(name).read_text()) == 0
    height = float(ElementTree.parse(name).getroot().get("height"))
    assert int.from_bytes(Path(saved_view(page, "PNG")).read_bytes()[20:24]) == 2 * height
    press(page, "Diagram")
    assert saved_view(page, "PNG") == f"netmend-stale_bfs-diagram-stage-{failed['number']}.png"


def test_the_live_page_fits_a_laptop_and_a_phone(page, processes):
    job = "ring:6", "--engine", "memory", "--web-port", 0, "--label", "nosuch"
    cluster = processes.cluster(*job)
    assert "no output has a key nosuch to label by" in cluster.process.said()
    cluster.ask("weight 0 1 5")
    page.set_viewport_size({"width": 1366, "height": 650})
    page.goto(url_of(cluster))
    expect(page.locator("#caption")).to_contain_text("weight 0 1 5")
    show(page, 0)
    page.reload()
    expect(page.locator("#stage-label")).to_have_text("Stage 0 of 1")
    show(page, 1)
    click(page, "3")
    click(page, "0")
    expect(page.locator(".log")).not_to_be_empty()
    expect(page.locator(".log")).to_be_in_viewport(ratio=0.99)
    expect(page.get_by_role("button", name="Join to 3")).to_be_in_viewport(ratio=0.99)

    page.set_viewport_size({"width": 360, "height": 640})
    assert page.locator("#map").bounding_box()["height"] >= 300
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.close()


def test_keys_without_a_picture_get_a_word():
    assert "have no effect without" in netmend("run", "ring:3", "--colour", "distance").stderr
