"""The page shows only what happened: causes, waiting changes and the state of each round."""

import random

import pytest
from playwright.sync_api import expect

from browser import click, open_file, press, show, url_of
from netmend import Network
from netmend.display.why import why_lines
from netmend.pictures import tracer
from netmend_node import Protocol
from processes import ROOT, netmend

STALE, HASTY = (str(ROOT / f"examples/{name}_bfs.py") for name in ("stale", "hasty"))
THICK_RINGS = """async () => {
    await new Promise(requestAnimationFrame);
    const {points, radius} = netmend.camera;
    const pen = document.getElementById("network").getContext("2d");
    const isRed = (x, y) => {
        const [red, , blue, alpha] = pen.getImageData(x, y, 1, 1).data;
        return alpha > 200 && red > 200 && blue < 50;
    };
    return points.map(([x, y]) => [...Array(24).keys()].filter(angle =>
        isRed(x + (radius + 11) * Math.cos(angle), y + (radius + 11) * Math.sin(angle))
    ).length > 12);
}"""


def open_replay(page, network, name="run.html"):
    network.replay().save(name)
    open_file(page, name)


def click_last_dot(page, name):
    press(page, "Diagram")
    page.wait_for_function("() => netmend.views.Diagram.rows")
    spot = """name => {
        const node = netmend.view.run.names.indexOf(name);
        const {tick} = netmend.view.trace.updates.findLast(one => one.node === node);
        return netmend.views.Diagram.at(tick, node);
    }"""
    x, y = page.evaluate(spot, name)
    page.locator("#map").click(position={"x": x, "y": y})


def test_a_witness_shows_what_why_prints_and_leads_to_the_older_message(page):
    said = netmend("fuzz", "-p", STALE, "--html", "bug.html", status=1).stdout
    wrong = said.split(" uses as 'parent'")[0].split()[-1]
    open_file(page, "bug.html")
    legend, panel = page.locator("#legend"), page.locator("#inspector")
    expect(legend).to_contain_text("the stage failed here")
    expect(legend).to_contain_text("only the first fault is shown")
    click_last_dot(page, wrong)
    expect(panel).not_to_contain_text("0 messages")
    expect(page.locator(".why")).to_contain_text("The stage failed at this node")
    expect(page.locator("#why .line", has_text="older").last).to_contain_text("heard[")
    expect(page.locator("#why")).to_contain_text("is down now")
    page.locator(".last li", has_text="(link down)").first.get_by_role("button").click()
    expect(page.locator("#stage-label")).to_contain_text("Stage 0")
    expect(page.locator(".mail")).to_contain_text(f"→ {wrong}  Route(")
    expect(page.locator(".why")).to_have_count(0)


def test_causes_stand_apart_from_mail_in_flight_and_innocent_nodes_from_the_wrong_one(page):
    network = Network("complete:3", HASTY, start="slow 0 1 3")
    open_replay(page, network)
    assert page.evaluate(THICK_RINGS) == [False, True, False]
    click(page, "0")
    expect(page.locator(".why")).to_contain_text("its own output may be right")
    click(page, "1")
    printed = ["".join(text for text, _ in line) for line in why_lines(network.why("1"))]
    assert page.locator("#why .line").all_text_contents() == printed
    press(page, "Tick 2")
    expect(page.locator(".led")).to_contain_text("2 messages of this stage may have led to")
    expect(page.locator(".led li")).to_contain_text(["Tick 0: 0 → 2", "Tick 1: 2 → 1"])
    expect(page.locator(".mail h3")).to_have_text("In flight")
    expect(page.locator(".mail li")).to_have_count(3)
    expect(page.locator(".last li")).to_contain_text(["0 no message", "2 "])


def test_the_live_page_and_a_replay_of_the_run_explain_a_witness_alike(page, processes):
    cluster = processes.cluster("complete:3", "-p", STALE, "--engine", "memory", "--web-port", 0)
    cluster.ask("fail 0 2; fail 1 2")
    page.goto(url_of(cluster))
    expect(page.locator("#caption")).to_contain_text("FAILED")
    click(page, "2")
    expect(page.locator("#why")).to_contain_text("older")
    live = page.locator("#why .line").all_text_contents()
    assert page.request.get(url_of(cluster).split("?")[0] + "why/1/0/2").status == 403
    netmend("replay", cluster.run_dir, "--html", "run.html", status=1)
    open_file(page, "run.html")
    click(page, "2")
    assert page.locator("#why .line").all_text_contents() == live


def test_a_change_waits_on_the_page_for_as_long_as_it_waits_for_the_protocol(page):
    network = Network("ring:6", ["bfs", "mst"])
    for line in ("crash 3", "recover 3; step 2; fail 0 1", "crash 4; step 2; recover 4"):
        network.apply(line)
    open_replay(page, network)
    show(page, 2, 3)
    click(page, "0", "1")
    expect(page.locator(".facts")).to_contain_text("failed")
    expect(page.locator("#legend")).not_to_contain_text("waits")
    press(page, "mst")
    show(page, 2, 3)
    expect(page.locator(".facts")).not_to_contain_text("failed")
    expect(page.locator(".waiting")).to_contain_text("fail 0 1 was made in round 2, and lands in")
    expect(page.locator("#legend")).to_contain_text("change waits for the protocol")
    show(page, 3, 2)
    click(page, "4")
    expect(page.locator(".facts p", has_text="mst")).to_contain_text("crashed")
    expect(page.locator(".waiting")).to_contain_text("recover 4")


def test_messages_that_were_not_kept_are_not_counted_as_none(page, monkeypatch):
    monkeypatch.setattr(tracer, "MOST_IN_A_STAGE", 25)
    open_replay(page, Network("complete:5", str(ROOT / "examples/colouring.py")))
    click_last_dot(page, "2")
    expect(page.locator(".led")).to_contain_text("messages of this stage were not kept")
    expect(page.locator(".last")).to_contain_text("of stage 0 were not kept")


def test_the_layers_mail_can_be_hidden_and_a_resend_leads_to_its_lost_copy(page):
    network = Network("ring:4", "bfs", loss=0.3)
    network.fail(0, 1)
    open_replay(page, network)
    expect(page.locator("#legend")).to_contain_text("a layer's own")
    page.get_by_label("Layers' messages").click()
    expect(page.locator("#legend")).not_to_contain_text("a layer's own")
    flights = page.evaluate("netmend.view.trace.flights")
    assert flights and all(one["kind"] for one in flights)
    resend = next(one for one in flights if one.get("resends", {}).get("ticks") == 0)
    lost = resend["resends"]["sent"]
    page.goto(f"{page.url.split('#')[0]}#stage=0&round={resend['sent']}")
    click(page, str(resend["from"]), str(resend["to"]))
    expect(page.locator(".mail")).to_contain_text(f"resends the lost copy of tick {lost}")
    page.locator(".mail li", has_text=resend["text"]).get_by_role("button").click()
    expect(page.locator("#round-label")).to_contain_text(f"Tick {lost} of")
    expect(page.locator(".mail")).to_contain_text(f"{resend['text']}  (lost)")

    samples = """() => [...document.querySelectorAll("#legend li")]
        .filter(item => /Offer|Withdraw/.test(item.textContent))
        .map(item => String(item.firstChild.getContext("2d").getImageData(7, 7, 1, 1).data))"""
    show(page, 1)
    after_stage_0 = page.evaluate(samples)
    assert len(set(after_stage_0)) == 2
    page.wait_for_function("() => location.hash.includes('stage=1')")
    page.reload()
    expect(page.locator("#stage-label")).to_contain_text("Stage 1")
    assert page.evaluate(samples) == after_stage_0


class Waiting(Protocol):
    """A node reports its links as it knows them, and talks for three rounds after any news."""

    def __init__(self):
        self.left, self.calls = 3, 0

    def on_round(self, mail, changes):
        self.calls += 1
        if changes.lost or changes.gained:
            self.left = 3
        if self.left:
            self.left -= 1
            self.wake_in(1)
            for neighbour in self.links:
                self.send(neighbour, self.left)

    def output(self):
        known = " ".join(f"{v}:{weight}" for v, weight in sorted(self.links.items()))
        return {"known": known, "calls": self.calls}


class Serial(Waiting):
    serial = True


class Interruptible(Waiting):
    interruptible = True


def random_stages(rng, count):
    """Yield lines of changes to a ring of five nodes, most of them made in mid-stage."""
    links = [f"{u} {(u + 1) % 5}" for u in range(5)]
    failed, crashed = set(), set()
    for _ in range(count):
        changes = []
        for _ in range(4):
            link, node, draw = rng.choice(links), rng.randrange(2), rng.random()
            if draw < 0.35:
                changes.append(f"{'recover' if node in crashed else 'crash'} {node}")
                crashed ^= {node}
            elif crashed & set(map(int, link.split())):
                continue
            elif draw < 0.6 and link not in failed:
                changes.append(f"weight {link} {rng.randrange(2, 999)}")
            else:
                changes.append(f"{'restore' if link in failed else 'fail'} {link}")
                failed ^= {link}
            changes.append(f"step {rng.randint(1, 3)}")
        if changes:
            yield "; ".join(changes[:-1])


STATES = """([place, protocol, count]) => {
    const {view} = netmend;
    view.show(place, protocol);
    return Array.from({length: count}, (_, round) => {
        view.setTime(round);
        const {moment, trace} = view;
        const nodes = [0, 1, 2, 3, 4];
        const known = u => nodes.filter(v => moment.joins(u, v))
            .map(v => `${v}:${moment.link(u, v).weight}`).join(" ");
        const sent = trace.flights.filter(one => one.sent === round);
        const crossing = view.flying.filter(one => one.ticks && one.kind);
        return {
            outputs: Object.fromEntries([...moment.looks].map(([v, [values]]) => [v, values])),
            known: Object.fromEntries(
                nodes.filter(v => !moment.crashed.has(v)).map(v => [v, known(v)])),
            sent: sent.map(one => [one.from, one.to]),
            astray: crossing.filter(one => !moment.joins(one.from, one.to)).length,
            waiting: moment.waiting.length,
        };
    });
}"""


@pytest.mark.parametrize(
    "timing", [{}, {"delay": "1..3"}, {"delay": "1..3", "bare": True}], ids=str
)
def test_the_page_agrees_with_stepping_in_every_round(page, timing):
    network = Network("ring:5", [Interruptible, Waiting, Serial], **timing)
    lines = list(random_stages(random.Random(len(timing)), 4 if timing else 10))
    stages = [list(network.steps(line)) for line in lines]
    open_replay(page, network)
    waits = 0
    for place, (line, rounds) in enumerate(zip(lines, stages, strict=True), 1):
        for number, name in enumerate(rounds[0].outputs):
            states = page.evaluate(STATES, [place, number, rounds[-1].number + 1])
            for now, messages, outputs in rounds:
                shown, where = states[now], f"{name} in round {now} of {line}"
                waits += shown["waiting"]
                sent = [[int(m.sender), int(m.receiver)] for m in messages if m.protocol == name]
                assert sorted(shown["sent"]) == sorted(sent), where
                assert not shown["astray"], where
                assert shown["outputs"].keys() <= shown["known"].keys(), where
                for node, output in outputs[name].items():
                    if node in shown["outputs"] or f"recover {node}" not in line:
                        assert shown["outputs"][node] == output, where
                if not timing:
                    known = {node: one["known"] for node, one in shown["outputs"].items()}
                    assert known == shown["known"], where
    assert waits
