"""The page in real Chromium: a live cluster, and replays."""

import json

from playwright.sync_api import expect

from browser import MARKUP, await_colour, choose, click, open_file, press, show, type_into, url_of
from netmend.engines.mqtt.embedded_broker import free_port
from processes import ABILENE, ROOT, netmend


def test_breaking_a_live_cluster(page, processes):
    cluster = processes.cluster(ABILENE, "--web", "--web-port", 0)
    page.goto(url_of(cluster))
    caption = page.locator("#caption")
    expect(caption).to_contain_text("build from nothing")
    await_colour(page, "structure", "Denver", "Kansas City")

    click(page, "Denver", "Kansas City")
    press(page, "Fail")
    expect(caption).to_contain_text('fail Denver "Kansas City"')
    await_colour(page, "added", "Denver", "Sunnyvale")
    await_colour(page, "failed", "Denver", "Kansas City")
    assert cluster.ask("show Denver")["outputs"]["bfs"]["parent"] == "Sunnyvale"

    click(page, "Denver")
    expect(page.locator("#inspector")).to_contain_text("parent Sunnyvale")
    expect(page.locator(".log")).to_contain_text('link to "Kansas City" is down')
    click(page, "Chicago")
    type_into(page, "Weight", "heavy")
    press(page, "Join to Denver")
    expect(page.locator("#error")).to_contain_text("heavy is not a number")
    press(page, "Join to Denver")
    expect(caption).to_contain_text("add Denver Chicago 1")
    press(page, "Crash")
    expect(page.locator("#inspector")).to_contain_text("crashed")

    cluster.ask("weight Houston Atlanta 7")
    expect(caption).to_contain_text("weight Houston Atlanta 7")
    expect(page.locator("#timeline li")).to_have_count(5)
    cluster.shut_down()
    expect(page.locator("#status")).to_contain_text("reconnecting")
    page.close()
    page.problems[:] = [one for one in page.problems if "WebSocket" not in str(one)]


def test_the_page_comes_back_when_the_run_resumes(page, processes):
    job = ["ring:5", "--engine", "memory", "--web-port", free_port()]
    first = processes.cluster(*job)
    first.ask("fail 0 1")
    page.goto(url_of(first))
    expect(page.locator("#caption")).to_contain_text("fail 0 1")
    first.process.kill()
    first.process.wait()
    processes.cluster(*job)
    expect(page.locator("#caption")).to_contain_text("resumed from its journal")
    expect(page.locator("#inspector")).to_contain_text("5 nodes, 4 links up")
    page.problems[:] = [one for one in page.problems if "WebSocket" not in str(one)]


def test_a_replay_opens_offline_and_shows_markup_as_text(page, saved):
    links = [{"source": MARKUP, "target": "<!--script-->"}, {"source": "c", "target": MARKUP}]
    scenario = saved(f"fail c '{MARKUP}'\nrestore c '{MARKUP}'\n", "scenario")
    netmend("run", saved(json.dumps({"links": links})), "--scenario", scenario, "--run-dir", "run")
    netmend("replay", "run", "--html", "run.html")
    open_file(page, "run.html")
    click(page, MARKUP)
    expect(page.locator("#inspector h2")).to_have_text(MARKUP)
    press(page, "Step")
    expect(page.locator(".mail")).to_contain_text(f"{MARKUP} → c  Offer(distance=0")
    show(page, 1)
    expect(page.locator("#caption h2")).to_have_text(f'fail c "{MARKUP}"')
    choose(page, "Speed", "16×")
    press(page, "Play")
    expect(page.locator("#stage-label")).to_have_text("Stage 2 of 2")
    assert page.locator("img").count() == 0


def test_a_counterexample_opens_on_its_witness(page):
    netmend("fuzz", "-p", ROOT / "examples/stale_bfs.py", "--html", "bug.html", status=1)
    open_file(page, "bug.html")
    expect(page.locator("#caption")).to_contain_text("which is not live")
    assert page.evaluate("netmend.view.run.stage.protocols[0].witness.links.length") == 1


def test_the_newer_changes_are_made_by_clicking(page, processes):
    colouring = ROOT / "examples/colouring.py"
    job = "ring:5", "-p", colouring, "--engine", "memory", "--spare", 1, "--web-port", 0
    page.goto(url_of(processes.cluster(*job)))
    caption = page.locator("#caption h2")
    type_into(page, "Name", MARKUP)
    press(page, "Add a node")
    expect(caption).to_have_text(f'join "{MARKUP}"')
    click(page, "1")
    click(page, MARKUP)
    press(page, "Join to 1")
    expect(caption).to_have_text(f'add 1 "{MARKUP}" 1')
    press(page, "Corrupt")
    expect(caption).to_have_text(f'corrupt "{MARKUP}"')
    for typed, stored in (
        ('{"a b": [1]}', '{"a b":[1]}'),
        ("7", "7"),
        ("x; crash 0", '"x; crash 0"'),
    ):
        type_into(page, "Input", typed)
        press(page, "Set input")
        expect(caption).to_have_text(f'input "{MARKUP}" {stored}')
    click(page, "3", "4")
    for label, line in (
        ("Slow", "slow 3 4 4"),
        ("Mute 4 → 3", "mute 4 3"),
        ("Unmute 4 → 3", "unmute 4 3"),
    ):
        press(page, label)
        expect(caption).to_have_text(line)
    page.close()


def test_each_protocol_has_its_own_limit_on_a_world_backbone(page):
    done = netmend("run", "backbone/world", "-p", "bfs", "-p", "mst", "--html", "world.html")
    assert "not their many messages" in done.stderr
    open_file(page, "world.html")
    assert page.evaluate("netmend.view.trace.flights.length") == 10_378
    expect(page.locator("#caption")).not_to_contain_text("dropped")
    press(page, "mst")
    expect(page.locator("#caption")).to_contain_text("Single messages were dropped")
    type_into(page, "Find a node", "marrakesh")
    page.keyboard.press("Enter")
    page.locator("#map").click(position={"x": 1, "y": 300})
    click(page, "Marrakesh")
    expect(page.locator("#inspector h2")).to_have_text("Marrakesh")
