// This module writes the parts of the inspector that say why a node has its output, and which mail
// is on its way.

import { lookText } from "./colours.js";
import { button, byId, element } from "./dom.js";
import { flightText } from "./mail.js";

// Return the section about the selected node's causes, to be called when the selection changes. It
// has the buttons for the node's changes of output, which call `inspect` with a new selection.
export function causesSection({ trace, selection }, inspect) {
  const own = trace.updates.filter(({ node }) => node === selection.node);
  const buttons = own.map((update) => {
    const made = button(() => inspect({ node: update.node, update }), `${trace.unit} ${update.tick}`);
    return Object.assign(made, { title: lookText(update.look) });
  });
  return element("section", "causes", element("div", "actions", ...buttons));
}

// Return the empty section for the selected node's or link's mail, which `showMail` fills.
export function mailSection() {
  return Object.assign(element("section", ""), { id: "round-mail" });
}

// Fill the mail section for the round on the slider. Call this whenever the time moves.
export function showMail({ run, selection, flying }) {
  const ends = selection?.link ?? [selection?.node];
  const own = flying.filter(({ from, to }) => ends.every((end) => end === from || end === to));
  const text = own.map((flight) => flightText(run, flight)).join("\n");
  byId("round-mail")?.replaceChildren(...(own.length ? [element("pre", "mail", text)] : []));
}
