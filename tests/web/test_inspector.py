"""The inspector of a live page. The tests share a run and a tab, and each has nodes of its own."""

import pytest
from playwright.sync_api import expect

from browser import MARKUP, choose, click, press, type_into, url_of, watched_tab
from processes import ROOT, Processes


@pytest.fixture(scope="module")
def shared(window, tmp_path_factory):
    processes = Processes(directory := tmp_path_factory.mktemp("inspector"), may_fork=True)
    job = "ring:20", "-p", "bfs", "-p", ROOT / "examples/colouring.py", "--engine", "memory"
    try:
        cluster = processes.cluster(*job, "--spare", 2, "--web-port", 0, run_dir=directory / "run")
        with watched_tab(window) as tab:
            tab.goto(url_of(cluster))
            expect(tab.locator("#status")).to_have_text("● live")
            choose(tab, "Speed", "16×")  # Each new stage plays, which is dear while it lasts.
            yield tab, cluster
    finally:
        processes.end_all()


@pytest.fixture
def cluster(shared):
    return shared[1]


@pytest.fixture
def page(shared):
    tab = shared[0]
    tab.locator("#inspector h2").click()
    tab.keyboard.press("Escape")
    return tab


def expect_stage(page, line):
    expect(page.locator("#caption h2")).to_have_text(line)


def change(page, cluster, line):
    """Make a change from a console, and wait until the page shows the end of its stage."""
    assert "error" not in cluster.ask(line)
    expect_stage(page, line)
    page.locator("#round").press("End")


def expect_offers(page, *labels):
    expect(page.locator(".offers button:visible")).to_have_text(list(labels))


def tab_to(page, label):
    """Press Tab, or Shift+Tab, until the inspector's control with this label has the focus."""
    key_towards = """label => {
        const all = [...document.querySelectorAll("#inspector :is(button, input, pre)")];
        const wanted = all.find((one) => (one.ariaLabel ?? one.textContent) === label);
        if (wanted === document.activeElement) return null;
        const order = document.activeElement.compareDocumentPosition(wanted);
        return order & Node.DOCUMENT_POSITION_FOLLOWING ? "Tab" : "Shift+Tab";
    }"""
    for _ in range(30):
        if not (key := page.evaluate(key_towards, label)):
            return
        page.keyboard.press(key)
    pytest.fail(f"Tab never reaches {label}")


def enter(page, label, text=""):
    tab_to(page, label)
    page.keyboard.type(text)
    page.keyboard.press("Enter")


def test_the_keyboard_alone_selects_and_changes_nodes_links_and_pairs(page):
    title = page.locator("#inspector h2")
    enter(page, "Select a node", "nobody")
    expect(page.locator("#error")).to_have_text("there is no node nobody")
    page.keyboard.press("ControlOrMeta+a")
    enter(page, "Select a node", "1")
    expect(title).to_be_focused()
    enter(page, "Link to 2")
    expect(title).to_have_text("1 – 2")
    enter(page, "Weight", "2.5")
    expect_stage(page, "weight 1 2 2.5")
    enter(page, "Fail")
    expect_stage(page, "fail 1 2")
    expect(title).to_be_focused()
    enter(page, "Restore")
    expect_stage(page, "restore 1 2")
    enter(page, "Node 1")
    enter(page, "Second node", "3")
    enter(page, "Weight", "6")
    expect_stage(page, "add 1 3 6")
    enter(page, "Second node", "1")
    expect(title).to_have_text("1 – 3")
    enter(page, "Node 3")
    enter(page, "Choose for the diagram")
    expect(page.locator("#inspector :focus")).to_have_attribute("aria-pressed", "true")
    page.keyboard.press("Space")
    expect(page.locator("#inspector :focus")).to_have_attribute("aria-pressed", "false")
    tab_to(page, "The node's newest log")


def test_a_new_node_takes_any_name_and_any_input(page):
    type_into(page, "Name", MARKUP)
    press(page, "Add a node")
    expect_stage(page, f'join "{MARKUP}"')
    expect(page.get_by_label("Name", exact=True)).to_be_empty()
    enter(page, "Select a node", "</script>")
    press(page, "Corrupt")
    expect_stage(page, f'corrupt "{MARKUP}"')
    for typed, stored in (('{"a b": [1, 2.5]}', '{"a b":[1,2.5]}'), ("x; crash 0", '"x; crash 0"')):
        type_into(page, "Input", typed)
        press(page, "Set input")
        expect_stage(page, f'input "{MARKUP}" {stored}')


def test_joining_the_ends_of_a_failed_link_keeps_its_weight(page, cluster):
    change(page, cluster, "weight 4 5 7; fail 4 5")
    click(page, "4")
    click(page, "5")
    press(page, "Join to 4")
    expect_stage(page, "add 4 5 7")


def test_a_double_click_on_fail_does_not_restore_the_link(page, cluster):
    click(page, "6", "7")
    page.get_by_role("button", name="Fail", exact=True).hover(position={"x": 9, "y": 9})
    page.mouse.down()
    page.mouse.up()
    expect_offers(page, "Restore")
    page.mouse.down(click_count=2)
    page.mouse.up(click_count=2)
    expect(page.locator("#inspector :focus")).to_have_text("Restore")
    click(page, "6")  # The server answers in order, so this log comes after any second change.
    expect(page.locator(".log")).to_contain_text("link to 7 is down")
    assert cluster.ask("restore 6 7")["ok"]
    expect_stage(page, "restore 6 7")


def test_an_earlier_stage_offers_no_change(page, cluster):
    change(page, cluster, "fail 8 9")
    click(page, "8", "9")
    page.keyboard.press("ArrowLeft")
    expect(page.locator(".earlier")).to_contain_text("This is an earlier stage")
    expect_offers(page)
    press(page, "Go to the newest stage")
    press(page, "Restore")
    expect_stage(page, "restore 8 9")


def test_a_field_keeps_its_text_and_focus_through_a_stage_and_a_refusal(page, cluster):
    click(page, "10", "11")
    field = page.get_by_label("Weight", exact=True)
    cluster.ask("weight 10 11 3")
    expect(field).to_have_value("3")
    type_into(page, "Weight", "1x")
    cluster.ask("weight 10 11 4")
    expect_stage(page, "weight 10 11 4")
    page.keyboard.type("y")
    press(page, "Reweigh")
    expect(page.locator("#error")).to_contain_text("1xy is not a number")
    for key in ("Backspace", "Backspace", "2", "Enter"):
        page.keyboard.press(key)
    expect_stage(page, "weight 10 11 12")
    expect(page.locator("#error")).to_be_empty()


def test_a_link_to_a_crashed_node_cannot_be_failed_or_made(page, cluster):
    change(page, cluster, "crash 12")
    click(page, "12", "13")
    expect(page.locator(".facts")).to_have_text("weight 1, down because 12 crashed")
    expect_offers(page)
    press(page, "Node 12")
    enter(page, "Second node", "14")
    expect_offers(page, "Partition", "Crash", "Corrupt", "Set input")
    click(page, "12")
    press(page, "Recover")
    expect_stage(page, "recover 12")


def test_a_node_or_the_chosen_nodes_are_partitioned_and_healed(page):
    click(page, "15")
    press(page, "Partition")
    expect_stage(page, "partition 15")
    for node in ("16", "17"):
        click(page, node)
        press(page, "Choose for the diagram")
    press(page, "Partition the chosen nodes")
    expect_stage(page, "partition 16 17")
    for node in ("16", "17"):
        click(page, node)
        press(page, "Choose for the diagram")
    click(page, "17", "18")
    expect_offers(page, "Restore", "Heal")
    press(page, "Heal")
    expect_stage(page, "heal")
    expect(page.locator(".offers")).to_contain_text("Fail")
    expect(page.locator(".offers")).not_to_contain_text("Heal")


def test_a_request_is_offered_only_if_an_actor_takes_it(window, processes, saved):
    code = """
from netmend_node import Actor
class Asked(Actor):
    def on_request(self, value): self.record(value)
"""
    job = "ring:3", "-p", saved(code, "asked.py"), "--engine", "memory", "--web-port", 0
    with watched_tab(window) as tab:
        tab.goto(url_of(processes.cluster(*job)))
        expect(tab.locator("#status")).to_have_text("● live")
        click(tab, "1")
        type_into(tab, "Request", "x; heal")
        press(tab, "Send request")
        expect_stage(tab, 'request 1 "x; heal"')


def test_a_link_is_described_as_in_the_round_on_the_slider(page, cluster):
    change(page, cluster, "add 0 10 5")
    change(page, cluster, "weight 0 10 6; step 2; weight 0 10 8; fail 0 10")
    click(page, "0", "10")
    facts = page.locator(".facts")
    expect(facts).to_have_text("weight 8, failed")
    page.locator("#round").press("Home")
    expect(facts).to_have_text("weight 6, in bfs")
    expect_offers(page, "Restore")


def test_the_status_says_that_a_console_is_stepping(page, cluster):
    status = page.locator("#status")
    cluster.ask("fail 0 19; step")
    expect(status).to_contain_text("a console is stepping through stage")
    expect(status).to_contain_text("after round 0: fail 0 19")
    expect(page.locator(".stepping")).to_contain_text("A change from here joins its stage")
    cluster.ask("step")
    expect(status).to_contain_text("after round 1")
    cluster.ask("restore 0 19")
    expect(status).to_have_text("● live")
    expect(page.locator(".stepping")).to_have_count(0)


def test_a_slowed_link_shows_its_ticks_and_can_be_made_quick(page):
    click(page, "15", "16")
    type_into(page, "Ticks", "7")
    press(page, "Slow")
    expect(page.locator(".facts")).to_contain_text("slowed: a message takes 7 ticks")
    expect(page.get_by_label("Ticks")).to_have_value("7")
    press(page, "End the slowing")
    expect_stage(page, "slow 15 16 0")
    expect(page.locator(".facts")).not_to_contain_text("slowed")


def test_a_muted_link_has_a_direction_and_its_advice_names_a_button(page, cluster):
    click(page, "17", "18")
    press(page, "Mute 18 → 17")
    expect(page.locator(".facts")).to_contain_text("18 → 17 is muted")
    cluster.ask("fail 0 19")
    expect(page.locator("#caption")).to_contain_text("press “Unmute 18 → 17”")
    expect(page.locator("#caption")).not_to_contain_text("step 100")
    press(page, "Unmute 18 → 17")
    expect_stage(page, "unmute 18 17")
    change(page, cluster, "restore 0 19")
