"""The page in real Chromium: a live cluster, and replays."""

import json
import os
import signal

from playwright.sync_api import expect

from browser import MARKUP, await_colour, choose, click, open_file, press, show, type_into, url_of
from netmend.engines.mqtt.embedded_broker import free_port
from processes import ABILENE, ROOT, netmend


def forgive_lost_connections(page):
    page.close()
    expected = "WebSocket", "Failed to load resource"
    page.problems[:] = [one for one in page.problems if not any(x in str(one) for x in expected)]


def test_breaking_and_freezing_a_live_cluster(page, processes):
    cluster = processes.cluster(ABILENE, "--web", "--web-port", 0, "--deadline", 60)
    page.goto(url_of(cluster))
    caption = page.locator("#caption")
    expect(caption).to_contain_text("build from nothing")
    choose(page, "Speed", "16×")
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
    type_into(page, "Weight", "1")
    press(page, "Join to Denver")
    expect(caption).to_contain_text("add Denver Chicago 1")
    press(page, "Crash")
    expect(page.locator("#inspector")).to_contain_text("crashed")

    cluster.ask("weight Houston Atlanta 7")
    expect(caption).to_contain_text("weight Houston Atlanta 7")
    expect(page.locator("#timeline li")).to_have_count(5)

    status = page.locator("#status")
    click(page, "Houston", "Atlanta")
    houston, seattle = (cluster.node(name)["pid"] for name in ("Houston", "Seattle"))
    os.kill(houston, signal.SIGSTOP)
    press(page, "Fail")
    press(page, "Fail")
    expect(page.locator("#error")).to_contain_text("the last change is still running")
    expect(status).to_contain_text("the round is held by Houston (silence for 60 s")
    os.kill(houston, signal.SIGCONT)
    expect(status).to_have_text("● live")
    console = cluster.console()
    console.send("freeze Seattle")
    expect(status).to_contain_text("the round is held by Seattle")
    os.kill(seattle, signal.SIGKILL)
    assert console.answer()["changes"] == ["crash Seattle"]
    expect(status).to_have_text("● live")
    cluster.shut_down()
    expect(status).to_contain_text("not connected")
    forgive_lost_connections(page)


def test_the_status_is_true_through_a_restart_and_a_new_run(page, processes):
    job = ["ring:5", "--engine", "memory", "--web-port", free_port()]
    first = processes.cluster(*job)
    first.ask("fail 0 1")
    page.goto(url_of(first))
    expect(page.locator("#caption")).to_contain_text("fail 0 1")
    status, error = page.locator("#status"), page.locator("#error")
    os.kill(first.process.pid, signal.SIGSTOP)
    expect(status).to_have_text("the coordinator does not answer")
    first.process.kill()
    first.process.wait()
    expect(status).to_contain_text("not connected")
    press(page, "Make a random change")
    expect(error).to_contain_text("not connected")
    second = processes.cluster(*job)
    expect(page.locator("#caption")).to_contain_text("resumed from its journal")
    expect(page.locator("#inspector")).to_contain_text("5 nodes, 4 links up")
    expect(status).to_have_text("● live")
    expect(error).to_be_empty()
    second.process.kill()
    second.process.wait()
    processes.cluster(*job, run_dir="another")
    expect(status).to_contain_text("another run now has this port; open the new URL")
    forgive_lost_connections(page)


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
