// This module draws the legend. Each entry is a sample and its text, and a sample is a line, a
// mark, a cross or a colour gradient.

import { valueText } from "./colours.js";
import { byId, element, shortened } from "./dom.js";
import { CanvasPen } from "./pens.js";

const VALUES_SHOWN = 16;

export function showLegend(entries) {
  const items = entries.map(([sample, text]) => {
    const canvas = element("canvas", "");
    drawSample(new CanvasPen(canvas, sampleWidth(sample), 14), sample, 0, 7);
    canvas.style.width = `${sampleWidth(sample)}px`;
    return element("li", "", canvas, text);
  });
  // A gradient joins the entry before it, which names its lower end, so no line break parts them.
  const isRamp = (place) => entries[place][0].ramp;
  for (const [place, item] of items.entries())
    if (isRamp(place)) items[place - 1].append("\u00a0", ...item.childNodes);
  byId("legend").replaceChildren(...items.filter((_, place) => !isRamp(place)));
}

export function scaleLegend(scale, heading = scale?.key) {
  if (!scale) return [];
  const [least, most] = (scale.range ?? []).map((end) => Number(end.toPrecision(6)));
  const kinds = scale.kinds.slice(0, VALUES_SHOWN);
  const more = scale.kinds.length - kinds.length;
  return [
    [{}, `${shortened(heading)}: ${least ?? ""}`],
    ...(scale.range ? [[{ ramp: scale }, String(most)]] : []),
    ...kinds.map((value) => [{ mark: scale.swatch(value) }, shortened(valueText(value), 24)]),
    ...(more ? [[{}, `and ${more} more`]] : []),
    ...(scale.hasBlanks ? [[{ mark: { fill: "paper", outline: "ink" } }, "none"]] : []),
  ];
}

export function sampleWidth({ line, mark, cross, ramp }) {
  return ramp ? 66 : line ? 28 : mark || cross ? 18 : 0;
}

export function drawSample(pen, { line, mark, cross, ramp }, x, y) {
  const ends = [2, 21].map((across) => [x + across, y]);
  if (line) pen.lines([ends], line);
  if (mark) pen.mark([x + 7, y], 4.5, mark);
  if (cross) pen.crosses([[x + 7, y]], 3.5);
  for (let step = 0; ramp && step < 30; step++)
    pen.box(x + 2 * step, y - 4, 2.5, 8, ramp.along(step / 29));
}
