// The panel for the selected node or link. `ask` sends a command, and is null in a replay.

import { lookText } from "./colours.js";
import { button, byId, counted, element } from "./dom.js";
import { flightText } from "./mail.js";
import { isLive } from "./story.js";

const LOG_LINES = 40;
const TURNS_SHOWN = 30;

// `inspect` selects something else.
export function showInspector(view, ask, inspect) {
  const { story, selection } = view;
  const link = selection?.link && story.links.get(story.key(...selection.link));
  let parts = aboutNetwork(view, ask);
  if (link) parts = aboutLink(view, link, ask);
  if (selection?.node !== undefined) parts = aboutNode(view, ask, inspect);
  byId("inspector").replaceChildren(...parts);
}

// The selection's output in this round, and the messages that it sends or gets.
export function showRound({ story, selection, flying, moment }) {
  const ends = selection?.link ?? [selection?.node];
  const own = flying.filter(({ from, to }) => ends.every((end) => end === from || end === to));
  const textContent = own.map((flight) => flightText(story, flight)).join("\n");
  const [mail, now] = [".mail", ".now"].map((name) => byId("inspector").querySelector(name));
  if (mail) Object.assign(mail, { textContent, hidden: !own.length });
  if (now) now.textContent = lookText(moment.looks.get(selection.node));
}

function aboutNetwork({ story }, ask) {
  const live = [...story.links.values()].filter((link) => isLive(link, story.crashed)).length;
  const nodes = counted(story.count - story.crashed.size, "node");
  const hint = ask
    ? "Click a link to fail or slow it, a node to read or crash it, and two nodes to link them."
    : "Click a node or a link to look at it.";
  const hasRoom = story.names.length < story.capacity;
  return [
    element("h2", "", `${nodes}, ${counted(live, "link")} up`),
    element("p", "faint", `${hint} Drag to move, scroll to zoom, double-click to fit.`),
    ...actions(
      ask,
      [button(() => ask("churn"), "Make a random change")],
      hasRoom
        ? changeButtons(story, ask, "network", [])
        : [element("small", "faint", "With --spare, nodes can join from here.")],
    ),
  ];
}

function aboutLink({ story }, { u, v, up, weight }, ask) {
  const names = (from, to) => (looks) => looks.get(from)?.[2].includes(to);
  const users = story.protocols.filter((_, number) =>
    [names(u, v), names(v, u)].some((isIn) => isIn(story.looks[number])),
  );
  const state = isLive({ u, v, up }, story.crashed)
    ? `in ${users.map(({ name }) => name).join(", ") || "no structure"}`
    : "down";
  const row = (place, ends = [u, v]) => changeButtons(story, ask, place, ends, weight);
  const direction = (from, to) => {
    const isMuted = story.stage.muted.some(([a, b]) => a === from && b === to);
    return row(isMuted ? "muted direction" : "open direction", [from, to]);
  };
  const whileUp = [row("link"), row("link timing"), [...direction(u, v), ...direction(v, u)]];
  return [
    element("h2", "", `${story.names[u]} – ${story.names[v]}`),
    element("p", "faint", `weight ${weight}, ${state}`),
    ...actions(ask, ...(up ? whileUp : [row("failed link")])),
    element("pre", "mail"),
  ];
}

function aboutNode(view, ask, inspect) {
  const { story, selection, chosen } = view;
  const { node } = selection;
  const outputs = story.protocols.map(({ name }, number) => {
    const text = lookText(story.looks[number].get(node));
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
    element("h2", "", story.names[node]),
    ...(story.crashed.has(node) ? [element("p", "bad", "crashed")] : outputs),
    ...turnsOf(view, inspect),
    element("div", "actions", choose),
    ...actions(ask, ...nodeActions(story, selection, ask)),
    element("pre", "mail"),
    ...(ask ? [log] : []),
  ];
}

function turnsOf({ episode, selection, causes }, inspect) {
  const turns = episode.turns.filter(({ node }) => node === selection.node);
  const buttons = turns.slice(-TURNS_SHOWN).map((turn) => {
    const made = button(() => inspect({ node: turn.node, turn }), `${episode.unit} ${turn.tick}`);
    return Object.assign(made, {
      title: lookText(turn.look),
      ariaPressed: turn === selection.turn,
    });
  });
  const said = causes
    ? `${counted(causes.size, "message")} led to this output:`
    : "Its output changed in:";
  return turns.length ? [element("p", "faint", said), element("div", "actions", ...buttons)] : [];
}

function nodeActions(story, { node, earlier }, ask) {
  if (story.crashed.has(node)) return [changeButtons(story, ask, "crashed node", [node])];
  const isApart =
    earlier !== undefined && earlier !== node && !story.links.get(story.key(earlier, node))?.up;
  const linking = isApart ? changeButtons(story, ask, "unlinked nodes", [earlier, node]) : [];
  return [changeButtons(story, ask, "node", [node]), linking];
}

// Each kind of change says in which row its button stands. Buttons with a text field come last.
function changeButtons(story, ask, row, nodes, weight) {
  const own = story.buttons.filter(([, place]) => place === row);
  own.sort(([, , , a], [, , , b]) => Boolean(a) - Boolean(b));
  return own.flatMap(([verb, , pattern, name, value]) => {
    const label = pattern.replace(/\{(\d)\}/g, (_, index) => story.names[nodes[index]]);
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
