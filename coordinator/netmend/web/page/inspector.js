// The panel for the selected node or link. `ask` sends a command, and is null in a replay.

import { button, byId, counted, element } from "./dom.js";

const LOG_LINES = 40;

export function showInspector(story, selection, ask) {
  const link = selection?.link && story.links.get(story.key(...selection.link));
  let parts = aboutNetwork(story, ask);
  if (link) parts = aboutLink(story, link, ask);
  if (selection?.node !== undefined) parts = aboutNode(story, selection, ask);
  byId("inspector").replaceChildren(...parts);
}

// The messages that the selection sends or gets in this round.
export function showMail(story, selection, messages) {
  const ends = selection?.link ?? [selection?.node];
  const own = messages.filter(({ from, to }) => ends.every((end) => end === from || end === to));
  const lines = own.map(
    ({ from, to, text }) => `${story.names[from]} → ${story.names[to]}  ${text}`,
  );
  const shown = byId("inspector").querySelector(".mail");
  if (shown) Object.assign(shown, { textContent: lines.join("\n"), hidden: !lines.length });
}

function aboutNetwork(story, ask) {
  const live = [...story.links.values()].filter((link) => story.isLive(link)).length;
  const nodes = counted(story.names.length - story.crashed.size, "node");
  const hint = ask
    ? "Click a link to fail or reweigh it, a node to read or crash it, and two nodes to join them."
    : "Click a node or a link to look at it.";
  return [
    element("h2", "", `${nodes}, ${counted(live, "link")} up`),
    element("p", "faint", `${hint} Drag to move, scroll to zoom, double-click to fit.`),
    ...actions(ask, [button(() => ask("churn"), "Make a random change")]),
  ];
}

function aboutLink(story, link, ask) {
  const { u, v, up, weight } = link;
  const users = story.protocols.filter((_, number) =>
    story.structures[number].has(story.key(u, v)),
  );
  const state = story.isLive(link)
    ? `in ${users.map(({ name }) => name).join(", ") || "no structure"}`
    : "down";
  return [
    element("h2", "", `${story.names[u]} – ${story.names[v]}`),
    element("p", "faint", `weight ${weight}, ${state}`),
    ...actions(
      ask,
      up
        ? [
            button(() => ask("fail", u, v), "Fail"),
            ...weighing(weight, "Reweigh", (w) => ask("weight", u, v, w)),
          ]
        : [button(() => ask("restore", u, v), "Restore")],
    ),
    element("pre", "mail"),
  ];
}

function aboutNode(story, { node, earlier }, ask) {
  const crashed = story.crashed.has(node);
  const outputs = story.protocols.map(({ name }, number) =>
    element("p", "", element("span", "faint", `${name}  `), story.outputs[number].get(node) ?? ""),
  );
  const joinable =
    earlier !== undefined && earlier !== node && !story.links.get(story.key(earlier, node))?.up;
  const log = element("pre", "log");
  ask?.("logs", node, LOG_LINES).then((lines) => {
    log.textContent = lines.join("\n");
    log.scrollTop = log.scrollHeight;
  });
  return [
    element("h2", "", story.names[node]),
    ...(crashed ? [element("p", "bad", "crashed")] : outputs),
    ...actions(ask, [
      button(() => ask(crashed ? "recover" : "crash", node), crashed ? "Recover" : "Crash"),
      ...(joinable
        ? weighing(1, `Join to ${story.names[earlier]}`, (w) => ask("add", earlier, node, w))
        : []),
    ]),
    element("pre", "mail"),
    ...(ask ? [log] : []),
  ];
}

function actions(ask, controls) {
  return ask ? [element("div", "actions", ...controls)] : [];
}

function weighing(value, label, onWeight) {
  const input = Object.assign(element("input", ""), {
    value,
    inputMode: "decimal",
    ariaLabel: "Weight",
  });
  input.onkeydown = ({ key }) => key === "Enter" && onWeight(input.value);
  return [input, button(() => onWeight(input.value), label)];
}
