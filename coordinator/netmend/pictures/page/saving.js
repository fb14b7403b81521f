// This module saves the present view as an SVG or PNG file, with its caption and its legend.

import { byId, element } from "./dom.js";
import { drawSample, sampleWidth } from "./legend.js";
import { CanvasPen, SvgPen, widthOf } from "./pens.js";

export function saveView(shown, { width, height }, format, name) {
  const canvas = element("canvas", "");
  const pen =
    format === "svg" ? new SvgPen(width, height) : new CanvasPen(canvas, width, height, 2);
  pen.box(0, 0, width, height, "paper");
  shown.drawStill(pen);
  shown.drawMoving(pen);
  const [title, cost] = [...byId("caption").children].map((line) => line.textContent);
  pen.text(title, 20, 26, { size: 18 });
  pen.text(`${cost} · ${byId("round-label").textContent}`, 20, 50, { colour: "faint", size: 13 });
  drawLegend(pen, shown.legend(), width, height);
  const offer = (blob) => {
    const href = URL.createObjectURL(blob);
    Object.assign(element("a", ""), { href, download: `${name}.${format}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  };
  if (format === "png") canvas.toBlob(offer);
  else
    offer(new Blob([new XMLSerializer().serializeToString(pen.root)], { type: "image/svg+xml" }));
}

function drawLegend(pen, entries, width, height) {
  let [x, line] = [20, 0];
  const placed = entries.map(([sample, text]) => {
    const room = sampleWidth(sample) + widthOf(text, 12) + 14;
    if (x + room > width) [x, line] = [20, line + 1];
    x += room;
    return [sample, text, x - room, line];
  });
  for (const [sample, text, left, own] of placed) {
    const y = height - 18 * (1 + line - own);
    drawSample(pen, sample, left, y);
    pen.text(text, left + sampleWidth(sample), y, { colour: "faint" });
  }
}
