// The inspector is the side panel that describes the selected node or link. Its functions take
// `ask`, which sends a command to a live run and is null in a replay.

import { lookText } from "./colours.js";
import { button, byId, counted, element } from "./dom.js";
import { flightText } from "./mail.js";
import { isLive } from "./run.js";

const LOG_LINES = 40;
const UPDATES_SHOWN = 30;

// Fill the side panel for the present selection. The panel calls `inspect` to change the selection.
export function showInspector(view, ask, inspect) {
  const { run, selection } = view;
  const link = selection?.link && run.links.get(run.key(...selection.link));
  let parts = aboutNetwork(view, ask);
  if (link) parts = aboutLink(view, link, ask);
  if (selection?.node !== undefined) parts = aboutNode(view, ask, inspect);
  byId("inspector").replaceChildren(...parts);
}

// Show the selected node's output in this round, and the messages of the selected node or link.
export function showRound({ run, selection, flying, moment }) {
  const ends = selection?.link ?? [selection?.node];
  const own = flying.filter(({ from, to }) => ends.every((end) => end === from || end === to));
  const textContent = own.map((flight) => flightText(run, flight)).join("\n");
  const [mail, now] = [".mail", ".now"].map((name) => byId("inspector").querySelector(name));
  if (mail) Object.assign(mail, { textContent, hidden: !own.length });
  if (now) now.textContent = lookText(moment.looks.get(selection.node));
}

function aboutNetwork({ run }, ask) {
  const live = [...run.links.values()].filter((link) => isLive(link, run.crashed)).length;
  const nodes = counted(run.count - run.crashed.size, "node");
  const hint = ask
    ? "Click a link to fail or slow it, a node to read or crash it, and two nodes to link them."
    : "Click a node or a link to look at it.";
  const hasRoom = run.names.length < run.capacity;
  return [
    element("h2", "", `${nodes}, ${counted(live, "link")} up`),
    element("p", "faint", `${hint} Drag to move, scroll to zoom, double-click to fit.`),
    ...actions(
      ask,
      [button(() => ask("churn"), "Make a random change")],
      hasRoom
        ? changeButtons(run, ask, "network", [])
        : [element("small", "faint", "With --spare, nodes can join from here.")],
    ),
  ];
}

function aboutLink({ run }, { u, v, up, weight }, ask) {
  const names = (from, to) => (looks) => looks.get(from)?.[2].includes(to);
  const users = run.protocols.filter((_, number) =>
    [names(u, v), names(v, u)].some((isIn) => isIn(run.looks[number])),
  );
  const state = isLive({ u, v, up }, run.crashed)
    ? `in ${users.map(({ name }) => name).join(", ") || "no structure"}`
    : "down";
  const row = (place, ends = [u, v]) => changeButtons(run, ask, place, ends, weight);
  const direction = (from, to) => {
    const isMuted = run.stage.muted.some(([a, b]) => a === from && b === to);
    return row(isMuted ? "muted direction" : "open direction", [from, to]);
  };
  const whileUp = [row("link"), row("link timing"), [...direction(u, v), ...direction(v, u)]];
  return [
    element("h2", "", `${run.names[u]} – ${run.names[v]}`),
    element("p", "faint", `weight ${weight}, ${state}`),
    ...actions(ask, ...(up ? whileUp : [row("failed link")])),
    element("pre", "mail"),
  ];
}

function aboutNode(view, ask, inspect) {
  const { run, selection, chosen } = view;
  const { node } = selection;
  const outputs = run.protocols.map(({ name }, number) => {
    const text = lookText(run.looks[number].get(node));
    const output = element("span", number === view.protocol ? "now" : "", text);
    return element("p", "", element("span", "faint", `${name}  `), output);
  });
  const choose = button(() => {
    if (!chosen.delete(node)) chosen.add(node);
    view.rows = chosen.size ? "chosen" : "active";
    inspect(selection);
  }, "Choose for the diagram");
  choose.ariaPressed = chosen.has(node);
  const log = element("pre", "log");
  ask?.("logs", node, LOG_LINES).then((lines) => {
    log.textContent = lines.join("\n");
    log.scrollTop = log.scrollHeight;
  });
  return [
    element("h2", "", run.names[node]),
    ...(run.crashed.has(node) ? [element("p", "bad", "crashed")] : outputs),
    ...updatesOf(view, inspect),
    element("div", "actions", choose),
    ...actions(ask, ...nodeActions(run, selection, ask)),
    element("pre", "mail"),
    ...(ask ? [log] : []),
  ];
}

function updatesOf({ trace, selection, causes }, inspect) {
  const updates = trace.updates.filter(({ node }) => node === selection.node);
  const buttons = updates.slice(-UPDATES_SHOWN).map((update) => {
    const made = button(
      () => inspect({ node: update.node, update }),
      `${trace.unit} ${update.tick}`,
    );
    return Object.assign(made, {
      title: lookText(update.look),
      ariaPressed: update === selection.update,
    });
  });
  const said = causes
    ? `${counted(causes.size, "message")} led to this output:`
    : "Its output changed in:";
  return updates.length ? [element("p", "faint", said), element("div", "actions", ...buttons)] : [];
}

function nodeActions(run, { node, earlier }, ask) {
  if (run.crashed.has(node)) return [changeButtons(run, ask, "crashed node", [node])];
  const isApart =
    earlier !== undefined && earlier !== node && !run.links.get(run.key(earlier, node))?.up;
  const linking = isApart ? changeButtons(run, ask, "unlinked nodes", [earlier, node]) : [];
  return [changeButtons(run, ask, "node", [node]), linking];
}

// Return the buttons of one row of the side panel. Each kind of change says in which row its button
// stands, and buttons with a text field come last.
function changeButtons(run, ask, row, nodes, weight) {
  const own = run.buttons.filter(([, place]) => place === row);
  own.sort(([, , , a], [, , , b]) => Boolean(a) - Boolean(b));
  return own.flatMap(([verb, , pattern, name, value]) => {
    const label = pattern.replace(/\{(\d)\}/g, (_, index) => run.names[nodes[index]]);
    if (!name) return button(() => ask(verb, ...nodes), label);
    return field(name, value ?? weight, label, (word) => ask(verb, ...nodes, word));
  });
}

function actions(ask, ...rows) {
  return rows.filter((row) => ask && row.length).map((row) => element("div", "actions", ...row));
}

function field(name, value, label, onValue) {
  const input = Object.assign(element("input", ""), { value, ariaLabel: name, placeholder: name });
  input.onkeydown = ({ key }) => key === "Enter" && onValue(input.value);
  return [input, button(() => onValue(input.value), label)];
}
