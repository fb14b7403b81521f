// This module shows the list of stages, and the caption of the stage that is in view.

import { button, byId, counted, element } from "./dom.js";
import { clamp } from "./gestures.js";

const ROWS_AROUND = 100;
const CHANGES_SHOWN = 4;

// List the stages around the one at the index `middle`. Buttons at the ends lead to the others.
export function showTimeline(run, protocol, onPick, middle = run.at) {
  const list = byId("timeline");
  const first = Math.max(0, middle - ROWS_AROUND);
  const end = Math.min(run.stages.length, middle + ROWS_AROUND);
  const rows = run.stages.slice(first, end).map((stage, offset) => {
    const result = stage.protocols[protocol];
    const row = button(
      () => onPick(first + offset),
      element("span", "faint", stage.number),
      element("span", "changes", titleOf(stage)),
      verdictOf(stage.ok, result.checked),
      element("small", "faint", costOf({ ...result, overhead_messages: 0 })),
    );
    // The Tab key stops at one row only, and the arrow keys lead to the others.
    const tabIndex = first + offset === middle ? 0 : -1;
    return Object.assign(row, {
      ariaCurrent: first + offset === run.at,
      title: titleOf(stage),
      tabIndex,
    });
  });
  const more = (hidden, word, place) => {
    if (!hidden.length) return [];
    const failed = hidden.filter(({ ok }) => !ok).length;
    const text = `${counted(hidden.length, `${word} stage`)}${failed ? `, ${failed} failed` : ""}`;
    const made = button(() => showTimeline(run, protocol, onPick, place), text);
    return [Object.assign(made, { className: "more" })];
  };
  const [earlier, later] = [run.stages.slice(0, first), run.stages.slice(end)];
  const items = [...more(earlier, "earlier", first - 1), ...rows, ...more(later, "later", end)];
  const hadFocus = list.contains(document.activeElement);
  list.replaceChildren(...items.map((item) => element("li", "", item)));
  if (hadFocus) rows[middle - first].focus({ preventScroll: true });
  scrollTimeline();
}

// Bring the middle row into sight. Unlike scrollIntoView, this leaves the page itself where it is.
export function scrollTimeline() {
  const list = byId("timeline");
  const row = list.querySelector('[tabindex="0"]');
  if (!row) return;
  const lowest = row.offsetTop + row.offsetHeight - list.clientHeight;
  list.scrollTop = clamp(list.scrollTop, lowest, row.offsetTop);
}

export function showCaption({ run, protocol, trace, keys, keyChoice }) {
  const { stage } = run;
  const result = stage.protocols[protocol];
  const size = result.size ? ` · ${counted(result.size, "link")}` : "";
  const cost = `Stage ${stage.number} · ${run.protocols[protocol].name} · ${costOf(result)}${size} · `;
  const [inStage, inAll, stages] = run.limits.map((limit) => limit.toLocaleString("en"));
  const dropped = [
    ...(trace.hasFlights ? [] : ["Single messages were dropped."]),
    ...(trace.hasUpdates ? [] : ["Outputs by round were dropped, so these are the final ones."]),
  ].join(" ");
  const limits = `A protocol keeps up to ${inStage} in a stage, and its last ${inAll} in all, from up to ${stages} stages.`;
  const notes = [...stage.faults, ...(dropped ? [`${dropped} ${limits}`] : [])];
  byId("caption").replaceChildren(
    element("h2", "", titleOf(stage)),
    element("div", "", cost, verdictOf(result.ok, result.checked)),
    ...(result.witness ? [element("div", "bad", result.witness.message)] : []),
    ...notes.map((note) => element("div", "", note)),
    ...missingKeys(keys, keyChoice).map((note) => element("div", "", note)),
    ...(stage.headline || stage.changes.length > CHANGES_SHOWN ? [wholeBatch(stage)] : []),
  );
}

function missingKeys(keys, keyChoice) {
  return Object.entries(keyChoice)
    .filter(([, key]) => key && keys.length && !keys.includes(key))
    .map(
      ([role, key]) =>
        `No output here has a key ${key} to ${role} by; there are ${keys.join(", ")}.`,
    );
}

function wholeBatch({ changes }) {
  const summary = element("summary", "", `All ${counted(changes.length, "change")}`);
  return element("details", "", summary, element("p", "", changes.join("; ")));
}

// Only a stage with a script has a `headline`, which leaves out the script's commands.
function titleOf({ changes, headline = changes, rebuilt }) {
  const more = headline.length - CHANGES_SHOWN;
  const shown = [...headline.slice(0, CHANGES_SHOWN), ...(more > 0 ? [`and ${more} more`] : [])];
  return shown.join("; ") || (rebuilt ? "build from nothing" : "no change");
}

function costOf({ rounds, messages, overhead_messages: overhead }) {
  const layers = overhead ? ` and ${overhead.toLocaleString("en")} of layers` : "";
  return `${counted(rounds, "round")} · ${counted(messages, "message")}${layers}`;
}

function verdictOf(ok, checked) {
  if (!ok) return element("span", "bad", "FAILED");
  return checked ? element("span", "good", "ok") : element("span", "faint", "ran");
}
