// This is the part of the inspector that changes a live network. Each kind of change names the
// places of its buttons, and the functions here say which places apply to the selection. They read
// the state at the end of the newest stage, because that is the state that a change acts on.

import { button, element } from "./dom.js";
import { keyed } from "./reconcile.js";
import { isLive } from "./run.js";
import { showError } from "./status.js";

const RANDOM_CHANGE = ["churn", "network", "Make a random change", "", ""];
const MUTED_OFFERED = 8;
const STEPPING_NOTE = "A console is stepping. A change from here joins its stage and ends it.";

export class Changes {
  constructor(view, live, onNewest) {
    Object.assign(this, { view, live, onNewest, sentAfter: null });
  }

  // On an earlier stage the controls are only hidden, so that their fields keep their text.
  parts() {
    const { run } = this.view;
    const controls = element("div", "actions offers", ...this.controls());
    controls.hidden = run.at < run.stages.length - 1;
    if (controls.hidden) {
      const onward = button(this.onNewest, "Go to the newest stage");
      const note = element("p", "faint", "This is an earlier stage, which cannot be changed.");
      return [element("div", "earlier", note, element("div", "actions", onward)), controls];
    }
    return this.live.stepping ? [controls, element("p", "stepping", STEPPING_NOTE)] : [controls];
  }

  // Return the buttons that apply, with those that have a text field last.
  controls() {
    const { run, selection, chosen } = this.view;
    const places = [...placesFor(run, selection), ...partitionPlaces(run, chosen)];
    const offers = places.flatMap(([place, nodes]) =>
      [RANDOM_CHANGE, ...run.buttons]
        .filter(([, own]) => own === place)
        .map(([verb, , label, field, value]) => ({ verb, nodes, label, field, value })),
    );
    offers.sort((a, b) => Boolean(a.field) - Boolean(b.field));
    return offers.map((offer) => this.control(offer));
  }

  control({ verb, nodes, label, field, value }) {
    const { run } = this.view;
    const words = {
      ...nodes.map((node) => run.names[node]),
      weight: run.links.get(run.key(...nodes))?.weight ?? 1,
      ticks: slowTicks(run.stage.slow, nodes),
    };
    const [text, initial] = [label, value].map((pattern) =>
      pattern.replace(/\{(\w+)\}/g, (_, name) => words[name]),
    );
    const [command, key] = [[verb, ...nodes], `${label} ${verb} ${nodes}`];
    if (!field) {
      const send = () => this.send(initial ? [...command, initial] : command);
      return keyed(key, button(send, text));
    }
    const input = element("input", "");
    Object.assign(input, { defaultValue: initial, ariaLabel: field, placeholder: field });
    const form = element("form", "", input, element("button", "", text));
    form.onsubmit = (event) => {
      event.preventDefault();
      this.submit(event.target, command);
    };
    return keyed(key, form);
  }

  // A refused value stays in its field, ready to be corrected.
  async submit(form, command) {
    const [input] = form.elements;
    const typed = input.value;
    if (await this.send([...command, typed])) {
      if (input.value === typed) form.reset();
    } else if (form.contains(document.activeElement)) input.focus();
  }

  // Make a change, and return whether the run took it. A change is never queued behind another one,
  // because the user chose it without seeing what the other one did.
  async send(command) {
    const { stage } = this.view.run;
    const isBusy = this.sentAfter === stage;
    showError(isBusy ? "nothing was changed, because the last change is still running" : "");
    if (isBusy) return false;
    this.sentAfter = stage;
    const { error } = await this.live.ask(command);
    if (this.sentAfter === stage) this.sentAfter = null;
    showError(error ?? "");
    return !error;
  }
}

function slowTicks(slow, [u, v]) {
  return slow.find(([a, b]) => (a === u && b === v) || (a === v && b === u))?.[2] ?? 0;
}

// Return the places that apply to the selection, each with the nodes that its buttons act on.
function placesFor(run, selection) {
  if (selection?.link) return linkPlaces(run, selection.link);
  if (selection) return nodePlaces(run, selection);
  const places = [["network", []]];
  if (run.count < run.capacity) places.push(["spare room", []]);
  const muted = run.stage.muted.slice(0, MUTED_OFFERED);
  return [...places, ...muted.map((ends) => ["muted direction", ends])];
}

// These places apply whatever is selected. The chosen nodes are those of the diagram.
function partitionPlaces(run, chosen) {
  const nodes = [...chosen].filter((node) => node < run.count);
  const places = nodes.length > 1 ? [["chosen nodes", nodes]] : [];
  if (run.stage.partitioned) places.push(["partitioned network", []]);
  return places;
}

function nodePlaces(run, { node, earlier }) {
  if (run.crashed.has(node)) return [["crashed node", [node]]];
  const places = [["node", [node]]];
  const isPair = earlier < run.count && earlier !== node && !run.crashed.has(earlier);
  if (isPair && !run.links.get(run.key(earlier, node))?.up)
    places.push(["unlinked nodes", [earlier, node]]);
  return places;
}

// A link that is down keeps its slowing and its muting, so the user can still end those.
function linkPlaces(run, ends) {
  const link = run.links.get(run.key(...ends));
  if (!link) return [];
  const [isUp, places] = [isLive(link, run.crashed), []];
  if (!ends.some((node) => run.crashed.has(node)))
    places.push([isUp ? "link" : "failed link", ends]);
  if (slowTicks(run.stage.slow, ends)) places.push(["slowed link", ends]);
  else if (isUp) places.push(["unslowed link", ends]);
  for (const direction of [ends, ends.toReversed()]) {
    const isMuted = run.stage.muted.some((muted) => String(muted) === String(direction));
    if (isMuted) places.push(["muted direction", direction]);
    else if (isUp) places.push(["open direction", direction]);
  }
  return places;
}
