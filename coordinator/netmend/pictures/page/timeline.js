// The list of stages, and the caption of the one that is shown.

import { button, byId, counted, element } from "./dom.js";

const ROWS_AROUND = 100;
const CHANGES_SHOWN = 4;

export function showTimeline(story, protocol, onPick) {
  const first = Math.max(0, story.at - ROWS_AROUND);
  const rows = story.stages.slice(first, story.at + ROWS_AROUND).map((stage, offset) => {
    const result = stage.protocols[protocol];
    const row = button(
      () => onPick(first + offset),
      element("span", "faint", stage.number),
      element("span", "changes", titleOf(stage)),
      verdictOf(stage.ok, result.checked),
      element("small", "faint", costOf(result)),
    );
    row.ariaCurrent = first + offset === story.at;
    return element("li", "", row);
  });
  byId("timeline").replaceChildren(...rows);
  rows[story.at - first].scrollIntoView({ block: "nearest" });
}

export function showCaption({ story, protocol, episode }) {
  const { stage } = story;
  const result = stage.protocols[protocol];
  const size = result.size ? ` · ${counted(result.size, "link")}` : "";
  const cost = `Stage ${stage.number} · ${story.protocols[protocol].name} · ${costOf(result)}${size} · `;
  const [inStage, inAll, stages] = story.limits.map((limit) => limit.toLocaleString("en"));
  const dropped = [
    ...(episode.hasFlights ? [] : ["Single messages were dropped."]),
    ...(episode.hasTurns ? [] : ["Outputs by round were dropped, so these are the final ones."]),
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
