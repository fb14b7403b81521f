// This is the part of the inspector with which the keyboard selects a node, a link or two nodes.

import { button, element } from "./dom.js";
import { keyed } from "./reconcile.js";
import { matchesOf } from "./search.js";
import { showError } from "./status.js";

const LINKS_OFFERED = 8;

// Return the row of these controls. A node's row ends with the controls in `more`.
export function selectionControls({ run, moment, selection }, select, more) {
  const row = (...controls) => element("div", "actions choosing", ...controls);
  const said = (text) => element("span", "faint", text);
  if (!selection) return row(nodeField(run, "Select a node", (node) => select({ node })));
  if (selection.link) {
    const end = (node) => choice(run.names[node], "Node", () => select({ node }));
    return row(said("Ends"), ...selection.link.map(end));
  }
  const { node } = selection;
  const links = [...moment.links.values()].filter(({ u, v }) => u === node || v === node);
  const otherEnd = ({ u, v }) => (u === node ? v : u);
  const selectLink = ({ u, v }) => select({ link: [u, v] });
  const buttons = links
    .slice(0, LINKS_OFFERED)
    .map((link) => choice(run.names[otherEnd(link)], "Link to", () => selectLink(link)));
  if (links.length > LINKS_OFFERED) buttons.push(said(`and ${links.length - LINKS_OFFERED} more`));
  const second = nodeField(run, "Second node", (other) => {
    const link = links.find((one) => otherEnd(one) === other);
    if (link) selectLink(link);
    else select({ node: other, earlier: node });
  });
  second.title = "Name a neighbour to select the link to it, or another node to select the pair";
  return row(
    said(links.length ? "Links to" : "No links"),
    ...buttons,
    keyed(node, second),
    ...more,
  );
}

function choice(name, kind, onclick) {
  return Object.assign(button(onclick, name), { ariaLabel: `${kind} ${name}` });
}

function nodeField(run, label, onNode) {
  const field = Object.assign(element("input", ""), { ariaLabel: label, placeholder: label });
  field.onkeydown = (event) => {
    const name = event.target.value.trim();
    if (event.key !== "Enter" || event.isComposing || !name) return;
    const [node] = matchesOf(run, name);
    if (node === undefined) showError(`there is no node ${name}`);
    else onNode(node);
  };
  return field;
}
