// This module gives messages their colour, shape and text, which all views share.

import { counted } from "./dom.js";

// These colours stand for kinds of message. Colours that mean nothing else on the map come first.
const KIND_COLOURS = ["message", "#e69f00", "#56b4e9", "#cc79a7", "#009e73", "#999933"];
const KINDS_SHOWN = 18;

// Return the colour and shape of a kind of message, which stay the same throughout the run.
export function styleOf({ run, protocol }, kind) {
  if (!kind) return { fill: "link", shape: 0 };
  const place = run.kinds[protocol].get(kind);
  const fill = KIND_COLOURS[place % KIND_COLOURS.length];
  return { fill, shape: 2 + (Math.floor(place / KIND_COLOURS.length) % 2) };
}

export function mailLegend(trace, sampleOf) {
  const kinds = [...new Set(trace.flights.map(({ kind }) => kind))].slice(0, KINDS_SHOWN);
  const isLost = trace.flights.some(({ ticks }) => !ticks);
  return [
    ...kinds.map((kind) => [sampleOf(styleOf(trace, kind)), kind || "a layer's own"]),
    ...(isLost ? [[{ cross: true }, "lost"]] : []),
  ];
}

export function flightText({ names }, { from, to, text, ticks, resends, place, among }) {
  const fate = ticks === 1 ? "" : ticks ? `  (takes ${counted(ticks, "tick")})` : "  (lost)";
  const copy = resends?.ticks ? "unacknowledged" : "lost";
  const again = resends ? `  (resends the ${copy} copy of tick ${resends.sent})` : "";
  const order = among > 1 ? `  (${place + 1} of ${among})` : "";
  return `${names[from]} → ${names[to]}  ${text}${order}${fate}${again}`;
}
