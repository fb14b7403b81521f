// The inspector is the side panel that describes the selection in the round on the slider. In a
// live run it also has the selected node's log, and the buttons that change the network.

import { causesSection, mailSection, showMail } from "./causes.js";
import { Changes } from "./changes.js";
import { selectionControls } from "./choosing.js";
import { lookText } from "./colours.js";
import { button, byId, counted, element } from "./dom.js";
import { keyed, reconcile } from "./reconcile.js";
import { isLive } from "./run.js";
import { showError } from "./status.js";

const LOG_LINES = 40;

export class Inspector {
  // The inspector calls `inspect` to change the selection.
  constructor(view, inspect) {
    Object.assign(this, { view, inspect, panel: byId("inspector"), shownFor: [], log: {} });
    // A click may put another button under the pointer, such as Restore in the place of Fail. So
    // the second half of a double click presses nothing, and neither does a key that is held down.
    this.swallow("click", ({ detail, target }) => detail > 1 && target.closest("button"));
    this.swallow("keydown", ({ repeat, key }) => repeat && key === "Enter");
  }

  swallow(type, isUnmeant) {
    const listener = (event) => {
      if (!isUnmeant(event)) return;
      event.preventDefault();
      event.stopPropagation();
    };
    this.panel.addEventListener(type, listener, { capture: true });
  }

  // Offer changes to a live run. `onNewest` shows the run's newest stage.
  connect(live, onNewest) {
    Object.assign(this, { live, changes: new Changes(this.view, live, onNewest) });
  }

  // Bring the panel up to date. This is cheap if only the messages have moved.
  show() {
    const { view, live } = this;
    const { run, selection, causes, moment } = view;
    const moments = selection ? run.protocols.map((_, number) => view.momentOf(number)) : [moment];
    const state = [run.stages.length, Boolean(live?.stepping), selection, causes, ...moments];
    if (selection !== this.log.selection) this.fetchLog();
    if (state.some((part, place) => part !== this.shownFor[place])) this.draw();
    this.shownFor = state;
    showMail(view);
  }

  // If the element with the focus goes away, the heading takes the focus, so that Tab goes on from
  // there and no other button is pressed by mistake.
  draw() {
    const focused = this.panel.contains(document.activeElement) && document.activeElement;
    reconcile(this.panel, this.parts());
    if (focused && !focused.checkVisibility()) this.focus();
  }

  focus() {
    this.panel.querySelector("h2").focus();
  }

  parts() {
    const { view } = this;
    const { selection } = view;
    const isNode = selection?.node !== undefined;
    const about = isNode ? aboutNode : selection ? aboutLink : aboutNetwork;
    const [title, ...facts] = about(view, Boolean(this.live));
    const select = (wanted) => {
      showError("");
      this.inspect(wanted);
      this.focus();
    };
    return [
      Object.assign(element("h2", "", title), { tabIndex: -1 }),
      // The facts grow and shrink as a stage plays, and must not move a button under the pointer.
      ...(this.changes?.parts() ?? []),
      element("div", "facts", ...facts),
      selectionControls(
        view,
        select,
        isNode ? [this.diagramButton(), ...this.routesButtons()] : [],
      ),
      ...(isNode ? [causesSection(view, this.inspect)] : []),
      ...(selection ? [mailSection(view)] : []),
      ...(isNode && this.live ? [this.logBox()] : []),
    ];
  }

  diagramButton() {
    const { view } = this;
    const { node } = view.selection;
    const toggle = () => {
      if (!view.chosen.delete(node)) view.chosen.add(node);
      view.rows = view.chosen.size ? "chosen" : "active";
      this.inspect({ ...view.selection });
    };
    const made = button(toggle, "Choose for the diagram");
    return Object.assign(made, { ariaPressed: view.chosen.has(node) });
  }

  routesButtons() {
    const { view } = this;
    const { node } = view.selection;
    if (!view.destinations.includes(node)) return [];
    const toggle = () => {
      view.towards = view.destination === node ? null : view.run.names[node];
      this.inspect({ ...view.selection });
    };
    const made = button(toggle, "Show the routes to it");
    return [Object.assign(made, { ariaPressed: view.destination === node })];
  }

  logBox() {
    const box = keyed(this.log.node, element("pre", "log", this.log.text));
    return Object.assign(box, { tabIndex: 0, role: "region", ariaLabel: "The node's newest log" });
  }

  // The node's old log stays in view until the new one arrives.
  async fetchLog() {
    const { selection } = this.view;
    const node = selection?.node;
    const log = { selection, node, text: node === this.log.node ? this.log.text : "" };
    this.log = log;
    if (node === undefined || !this.live) return;
    const { lines } = await this.live.ask(["logs", node, LOG_LINES]);
    if (this.log !== log || !lines || lines.join("\n") === log.text) return;
    log.text = lines.join("\n");
    const box = this.panel.querySelector(".log");
    box.textContent = log.text;
    box.scrollTop = box.scrollHeight;
  }
}

// Each of these functions returns the panel's title, and then the lines below it.
function aboutNetwork({ run, moment }, canChange) {
  const up = [...moment.links.values()].filter((link) => isLive(link, moment.crashed)).length;
  const hint = canChange
    ? "Click a link to fail or slow it, a node to read or crash it, and two nodes to link them."
    : "Click a node or a link to look at it.";
  const isFull = canChange && run.names.length >= run.capacity;
  const room = isFull ? " There is no room for a new node; --spare N makes room for N." : "";
  return [
    `${counted(moment.count - moment.crashed.size, "node")}, ${counted(up, "link")} up`,
    element("p", "faint", `${hint} Drag to move, scroll to zoom, double-click to fit.${room}`),
  ];
}

function aboutLink(view) {
  const { run, moment, selection } = view;
  const [u, v] = selection.link;
  const [link, ticks] = [moment.link(u, v), moment.slowTicks(u, v)];
  const lines = [link ? `weight ${link.weight}, ${linkState(view, link)}` : "no such link yet"];
  if (ticks) lines.push(`slowed: a message takes ${counted(ticks, "tick")}`);
  for (const ends of [selection.link, [v, u]])
    if (moment.isMuted(...ends))
      lines.push(`${ends.map((end) => run.names[end]).join(" → ")} is muted`);
  return [`${run.names[u]} – ${run.names[v]}`, ...lines.map((line) => element("p", "faint", line))];
}

function linkState(view, { u, v, up }) {
  const { run, moment } = view;
  const crashed = [u, v].filter((end) => moment.crashed.has(end)).map((end) => run.names[end]);
  if (!up) return "failed";
  if (crashed.length) return `down because ${crashed.join(" and ")} crashed`;
  const users = run.protocols.filter((_, number) => view.momentOf(number).isInStructure(u, v));
  return `in ${users.map(({ name }) => name).join(", ") || "no structure"}`;
}

function aboutNode(view) {
  const { run, selection } = view;
  const { node } = selection;
  const outputs = run.protocols.map(({ name }, number) => {
    const { crashed, looks, count } = view.momentOf(number);
    let output = element("span", number === view.protocol ? "now" : "", lookText(looks.get(node)));
    if (crashed.has(node)) output = element("span", "bad", "crashed");
    if (node >= count) output = element("span", "faint", "has not joined yet");
    return element("p", "", element("span", "faint", `${name}  `), output);
  });
  return [run.names[node], ...outputs];
}
