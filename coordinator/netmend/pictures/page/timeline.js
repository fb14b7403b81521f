// This module shows the list of stages, and the caption of the stage that is in view.

import { button, byId, counted, element } from "./dom.js";

const ROWS_AROUND = 100;
const CHANGES_SHOWN = 4;

export function showTimeline(run, protocol, onPick) {
  const first = Math.max(0, run.at - ROWS_AROUND);
  const rows = run.stages.slice(first, run.at + ROWS_AROUND).map((stage, offset) => {
    const result = stage.protocols[protocol];
    const row = button(
      () => onPick(first + offset),
      element("span", "faint", stage.number),
      element("span", "changes", titleOf(stage)),
      verdictOf(stage.ok, result.checked),
      element("small", "faint", costOf(result)),
    );
    row.ariaCurrent = first + offset === run.at;
    return element("li", "", row);
  });
  byId("timeline").replaceChildren(...rows);
  rows[run.at - first].scrollIntoView({ block: "nearest" });
}

export function showCaption({ run, protocol, trace }) {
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
  );
}

function titleOf({ changes, rebuilt }) {
  const more = changes.length - CHANGES_SHOWN;
  const shown = [...changes.slice(0, CHANGES_SHOWN), ...(more > 0 ? [`and ${more} more`] : [])];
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
