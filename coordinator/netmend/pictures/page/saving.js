// This module saves the present view as an SVG or PNG file, with all that its caption and its
// legend say.

import { byId, element } from "./dom.js";
import { drawSample, sampleWidth } from "./legend.js";
import { CanvasPen, SvgPen, widthOf } from "./pens.js";

const INDENT = 20;
const LEGEND_LINE = 18;

// Save a view under a file name that is made of the words in `nameParts`.
export function saveView(shown, { width, height }, format, nameParts) {
  const [caption, legend] = [captionLines(width), legendLines(shown.legend(), width)];
  const top = caption.at(-1).y + 16;
  const whole = top + height + (legend.at(-1)?.y ?? 0) + LEGEND_LINE;
  const canvas = element("canvas", "");
  const pen = format === "svg" ? new SvgPen(width, whole) : new CanvasPen(canvas, width, whole, 2);
  pen.box(0, 0, width, whole, "paper");
  for (const { text, y, style } of caption) pen.text(text, INDENT, y, style);
  pen.within(top, width, height, () => {
    shown.drawStill(pen);
    shown.drawMoving(pen);
  });
  for (const { sample, text, x, y } of legend) {
    drawSample(pen, sample, x, top + height + y);
    pen.text(text, x + sampleWidth(sample), top + height + y, { colour: "faint" });
  }
  const name = nameParts.map((part) => String(part).replace(/[^\p{L}\p{N}_]+/gu, "-")).join("-");
  const offer = (blob) => {
    const href = URL.createObjectURL(blob);
    Object.assign(element("a", ""), { href, download: `${name}.${format}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  };
  if (format === "png") canvas.toBlob(offer);
  else
    offer(new Blob([new XMLSerializer().serializeToString(pen.root)], { type: "image/svg+xml" }));
}

// Return the caption as lines that fit the width. The list of a long batch counts if it is open.
function captionLines(width) {
  const [title, ...notes] = byId("caption").querySelectorAll(":scope > :not(details), [open] p");
  const faint = { colour: "faint", size: 13 };
  const styleOfNote = (note) => (note.matches(".bad") ? { ...faint, colour: "failed" } : faint);
  const paragraphs = [
    [title.textContent, { size: 18 }],
    ...notes.map((note) => [note.textContent, styleOfNote(note)]),
    [`${byId("title").textContent} · ${byId("round-label").textContent}`, faint],
  ];
  let y = 0;
  return paragraphs.flatMap(([paragraph, style]) =>
    wrapped(paragraph, style.size, width - 2 * INDENT).map((text) => {
      y += style.size + 7;
      return { text, y, style };
    }),
  );
}

function legendLines(entries, width) {
  let [x, y] = [INDENT, LEGEND_LINE / 2];
  return entries.flatMap(([sample, whole]) =>
    wrapped(whole, 12, width - 2 * INDENT - sampleWidth(sample)).map((text, line) => {
      const room = sampleWidth(sample) + widthOf(text, 12) + 14;
      if (line || x + room > width) [x, y] = [INDENT, y + LEGEND_LINE];
      x += room;
      return { sample: line ? {} : sample, text, x: x - room, y };
    }),
  );
}

// Break a text into lines between its words. Only a word that is longer than a line is split.
function wrapped(text, size, width) {
  const lines = [""];
  for (const word of text.split(/(?<= )/)) {
    for (const piece of widthOf(word.trimEnd(), size) > width ? word : [word]) {
      if (widthOf(lines.at(-1) + piece.trimEnd(), size) > width) lines.push("");
      lines[lines.length - 1] += piece;
    }
  }
  return lines.map((line) => line.trimEnd());
}
