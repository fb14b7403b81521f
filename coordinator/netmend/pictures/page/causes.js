// This module writes the parts of the inspector that say why a node has its output, and which mail
// it has had or is about to get.

import { lookText } from "./colours.js";
import { button, byId, counted, element } from "./dom.js";
import { localText } from "./local.js";
import { flightText } from "./mail.js";
import { keyed, reconcile } from "./reconcile.js";
import { flightsOf, unitOf } from "./trace.js";

const CHANGES_OF_OUTPUT_SHOWN = 30;
const MESSAGES_LISTED = 40;
const WHY_CLASSES = { bold: "strong", dim: "faint", yellow: "older" };

// Return the section about the selected node's causes, to be called when the selection changes. It
// has the buttons for the node's changes of output, which call `inspect` with a new selection.
export function causesSection(view, inspect) {
  return element("section", "causes", ...outputChanges(view, inspect), ...whyPart(view));
}

// Return the section about the selected node's or link's mail in the round on the slider.
export function mailSection(view) {
  return Object.assign(element("section", "causes round", ...mailParts(view)), {
    id: "round-mail",
  });
}

// Bring the mail section up to date. Call this whenever the time moves.
export function showMail(view) {
  const section = byId("round-mail");
  if (!section || section.flying === view.flying) return;
  section.flying = view.flying;
  reconcile(section, mailParts(view));
}

function mailParts(view) {
  return [...waitingChanges(view), ...mailInFlight(view), ...localEvents(view), ...lastMail(view)];
}

function titled(title, className, ...children) {
  return element("div", className, element("h3", "", title), ...children);
}

function remark(text) {
  return element("p", "faint", text);
}

// Return a list of the last items, which says how many it leaves out. `partsOf` writes one item.
function listOf(items, partsOf) {
  const more = items.length - MESSAGES_LISTED;
  const rows = items.slice(-MESSAGES_LISTED).map((item) => element("li", "", ...partsOf(item)));
  if (more > 0) rows.unshift(element("li", "faint", `… ${more.toLocaleString("en")} more`));
  return element("ul", "", ...rows);
}

// Return a button that goes to the moment at which a message had just been sent.
function wayTo(view, place, { sent, from, to }, label) {
  return keyed(
    `${from} ${to}`,
    button(() => view.goTo(place, sent + 0.5), label),
  );
}

function outputChanges(view, inspect) {
  const { trace, selection } = view;
  if (!trace.hasUpdates) return [remark("The outputs by round were not kept for this stage.")];
  const own = trace.updates.filter(({ node }) => node === selection.node);
  if (!own.length) return [];
  const buttons = own.slice(-CHANGES_OF_OUTPUT_SHOWN).map((update) => {
    const label = `${trace.unit} ${update.tick}`;
    return Object.assign(
      button(() => inspect({ node: update.node, update }), label),
      { title: lookText(update.look), ariaPressed: update === selection.update },
    );
  });
  const more = own.length - buttons.length;
  const earlier = more ? [remark(`The diagram has ${counted(more, "earlier change")}.`)] : [];
  const row = element("div", "actions", ...buttons);
  const causes = selection.update ? possibleCauses(view) : [];
  return [titled("Its output changed in", "led", row, ...earlier, ...causes)];
}

// The page knows which messages arrived in time, but not which of them the protocol made use of.
function possibleCauses({ run, trace, causes }) {
  if (!trace.hasFlights)
    return [remark("The messages of this stage were not kept, so its causes cannot be listed.")];
  const said = causes.size
    ? `${counted(causes.size, "message")} of this stage may have led to this output:`
    : "No message of this stage had reached the node by then. A change, a wake-up or an older message led to this output.";
  const when = ({ sent }) => element("span", "faint", `${trace.unit} ${sent}: `);
  const parts = [
    remark(said),
    listOf([...causes].reverse(), (flight) => [when(flight), flightText(run, flight)]),
  ];
  if (run.isFree) parts.push(remark("Each process has its own clock, so some may be missing."));
  return parts;
}

// Show what `netmend why` prints about a node that the witness of a failed stage names.
function whyPart(view) {
  const { witness } = view.trace.result;
  const { node } = view.selection;
  if (!witness?.nodes.includes(node)) return [];
  let role = "This node is part of the evidence, and its own output may be right.";
  if (witness.subject === node) role = "The stage failed at this node.";
  const note = remark(`${role} Only the first fault is shown, so other nodes may be wrong too.`);
  const answer = Object.assign(element("div", "", ...whyLines(view)), { id: "why" });
  return [titled("Why it ended the stage with its output", "why", note, answer)];
}

// Return the lines of `why`. A replay file holds them, and a live page asks its server for them.
function whyLines(view) {
  const { run, protocol, selection } = view;
  const question = `${run.stage.number}/${protocol}/${selection.node}`;
  const answer = run.reasons ? run.reasons[question] : askWhy(view, question);
  const styled = ([text, style]) => element("span", WHY_CLASSES[style] ?? "", text);
  if (answer) return answer.map((line) => element("div", "line", ...line.map(styled)));
  if (!run.reasons) return [remark("netmend is replaying the run to find out…")];
  const advice = `Ask netmend why about this node, with --stage ${run.stage.number}.`;
  return [
    remark(`This file explains only the first failed stages and their first nodes. ${advice}`),
  ];
}

// Return the server's answer, or null while it is awaited. It is shown as soon as it arrives.
function askWhy(view, question) {
  const { asked } = view.run;
  if (asked.has(question)) return asked.get(question);
  const hear = (lines) => {
    asked.set(question, lines);
    if (byId("why")) reconcile(byId("why"), whyLines(view));
  };
  asked.set(question, null);
  fetch(`/why/${question}${location.search}`)
    .then((reply) => reply.json())
    .then(hear, () => hear([[["The coordinator did not answer.", ""]]]));
  return null;
}

function endsOf(selection) {
  return selection.link ?? [selection.node];
}

function waitingChanges({ run, trace, moment, protocol, selection }) {
  const own = moment.waiting.filter(({ nodes }) =>
    endsOf(selection).every((end) => nodes.includes(end)),
  );
  if (!own.length) return [];
  const unit = trace.unit.toLowerCase();
  const partsOf = ({ text, made, tick }) => {
    const fate = Number.isFinite(tick) ? `lands in ${unit} ${tick}` : "never lands";
    return [text, element("span", "faint", ` was made in ${unit} ${made}, and ${fate}`)];
  };
  return [titled(`Waiting for ${run.protocols[protocol].name}`, "waiting", listOf(own, partsOf))];
}

function mailInFlight(view) {
  const { run, trace, selection, flying } = view;
  const own = flying.filter(({ from, to }) =>
    endsOf(selection).every((end) => end === from || end === to),
  );
  if (!trace.hasFlights && selection.link)
    return [remark("The messages of this stage were not kept.")];
  const partsOf = (flight) => {
    const way = flight.resends && wayTo(view, run.at, flight.resends, "Show that copy");
    return way ? [flightText(run, flight), " ", way] : [flightText(run, flight)];
  };
  return own.length ? [titled("In flight", "mail", listOf(own, partsOf))] : [];
}

// List the node's timers, own mail, requests and records that have begun by the time on the slider.
function localEvents({ trace, selection, time }) {
  const own = trace.localEvents.filter(
    ({ node, start }) => node === selection.node && start <= time,
  );
  const partsOf = (event) => [localText(trace, event)];
  return own.length ? [titled("Within the node", "local", listOf(own, partsOf))] : [];
}

// List the last message of the protocol that has arrived from each neighbour, in whichever stage.
function lastMail(view) {
  const { run, trace, moment, selection, time } = view;
  const { node } = selection;
  if (node === undefined) return [];
  if (trace.history?.node !== node) trace.history = historyOf(view);
  const { neighbours, inbox, earlier, droppedAt } = trace.history;
  const now = latestBySender(inbox.filter(({ due }) => due <= time));
  const partsOf = (from) => {
    const name = run.names[from] + (moment.joins(from, node) ? " " : " (link down) ");
    const [place, flight] = now.has(from) ? [run.at, now.get(from)] : (earlier.get(from) ?? []);
    const start = element("span", "strong", name);
    if (!flight) {
      const none = droppedAt === null ? "no message" : `not kept for stage ${droppedAt}`;
      return [start, element("span", "faint", none)];
    }
    const label = `stage ${run.stages[place].number}, ${flight.unit.toLowerCase()} ${flight.sent}`;
    return [start, `${flight.text} `, wayTo(view, place, flight, label)];
  };
  const present = neighbours.filter((other) => moment.link(node, other));
  if (!present.length) return [];
  const isUnknown = droppedAt !== null && !now.size && !earlier.size;
  const body = isUnknown
    ? remark(`The messages of stage ${droppedAt} were not kept.`)
    : listOf(present, partsOf);
  return [titled("Last message from each neighbour", "last", body)];
}

// Collect a node's mail of the stage in view, and the last mail from each neighbour before that
// stage. The search ends at a stage whose messages were not kept, since it may have had later ones.
function historyOf({ run, protocol, selection: { node } }) {
  const neighbours = [];
  for (const { u, v } of run.links.values())
    if (u === node || v === node) neighbours.push(u + v - node);
  const history = { node, neighbours, inbox: [], earlier: new Map(), droppedAt: null };
  for (let place = run.at; place >= 0 && history.earlier.size < neighbours.length; place--) {
    const stage = run.stages[place];
    const [rows] = stage.traces[protocol];
    if (!rows) return { ...history, droppedAt: stage.number };
    const own = rows.filter(([, , to, , kind]) => to === node && kind);
    const unit = unitOf(stage, protocol);
    const arrived = flightsOf(own, stage, protocol)
      .filter(({ ticks }) => ticks)
      .map((flight) => ({ ...flight, unit }));
    if (place === run.at) history.inbox = arrived;
    else
      for (const [from, flight] of latestBySender(arrived))
        if (!history.earlier.has(from)) history.earlier.set(from, [place, flight]);
  }
  return history;
}

// Return each sender's newest message. A resend is only as new as its first copy.
function latestBySender(flights) {
  const latest = new Map();
  for (const flight of flights) {
    const known = latest.get(flight.from);
    const followsInTick = known?.written === flight.written && known.sent === flight.sent;
    if (followsInTick || !(known?.written >= flight.written)) latest.set(flight.from, flight);
  }
  return latest;
}
