"""The page shows only what happened: causes, waiting changes and the state of each round."""


from playwright.sync_api import expect

from browser import open_file, press
from processes import ROOT, netmend

STALE, HASTY = (str(ROOT / f"examples/{name}_bfs.py") for name in ("stale", "hasty"))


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
    netmend("fuzz", "-p", STALE, "--html", "bug.html", status=1)
    open_file(page, "bug.html")
    legend, panel = page.locator("#legend"), page.locator("#inspector")
    expect(legend).to_contain_text("the stage failed here")
    expect(legend).to_contain_text("only the first fault is shown")
    click_last_dot(page, "2")
    expect(panel).not_to_contain_text("0 messages")
    expect(page.locator(".why")).to_contain_text("The stage failed at this node")
    expect(page.locator("#why .line", has_text="older").last).to_contain_text("heard[")
    expect(page.locator("#why")).to_contain_text("is down now")
    page.locator(".last li", has_text="(link down)").first.get_by_role("button").click()
    expect(page.locator("#stage-label")).to_contain_text("Stage 0")
    expect(page.locator(".mail")).to_contain_text("→ 2  Route(")
    expect(page.locator(".why")).to_have_count(0)
