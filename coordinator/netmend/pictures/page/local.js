// Local events happen within one node: timers, mail to oneself, requests and records. This module
// describes them, and draws them around the node's line in the space-time diagram.

import { clamp, gapBetween, gapToSegment } from "./gestures.js";

const TIMER = { colour: "structure", width: 1.4 };
const UNFIRED = { colour: "faint", width: 1, dashes: [2, 3] };
const OWN_MAIL = { colour: "ink", width: 1 };
const POINTS = { request: { fill: "added", shape: 3 }, record: { fill: "faint", shape: 1 } };
const SAMPLES = {
  timer: { line: TIMER },
  "timer that did not fire": { line: UNFIRED },
  "mail to itself": { line: OWN_MAIL },
  request: { mark: POINTS.request },
  record: { mark: POINTS.record },
};
const TIP_LINES = 8;

export function localEventsOf(rows) {
  return rows.map(([node, kind, text, start, end, fate, lane]) => {
    return { node, kind, text, start, end, fate, lane };
  });
}

function labelOf({ kind, fate }) {
  if (kind === "timer" && fate !== "fired") return "timer that did not fire";
  return kind === "mail" ? "mail to itself" : kind;
}

export function localLegend(trace) {
  if (trace.hasFlights && !trace.hasLocalEvents)
    return [[{}, "too many timers and records to keep"]];
  const labels = new Set(trace.localEvents.map(labelOf));
  return Object.entries(SAMPLES)
    .filter(([label]) => labels.has(label))
    .map(([label, sample]) => [sample, label]);
}

export function localText(trace, { kind, text, start, end, fate }) {
  const unit = trace.unit.toLowerCase();
  const began = start === null ? "in an earlier stage" : `in ${unit} ${start}`;
  if (kind in POINTS) return `${kind} ${text} ${began}`;
  const ended = `${fate === "lost" ? "lost in a crash" : fate} in ${unit} ${end}`;
  const what = kind === "timer" ? `timer ${text}, set` : `mail to itself ${text}, sent`;
  return `${what} ${began}, ${end === null ? "still pending" : ended}`;
}

// Timers and requests lie above a node's line, and its own mail and its records lie below it.
export class LocalDrawing {
  constructor(diagram, events) {
    Object.assign(this, { diagram, events, trace: diagram.view.trace });
  }

  draw(pen, alpha) {
    const spans = this.events.filter(({ kind }) => !(kind in POINTS));
    for (const [label, { line }] of Object.entries(SAMPLES)) {
      const own = spans.filter((event) => labelOf(event) === label);
      if (line) pen.lines(own.flatMap(this.segmentsOf), { ...line, alpha });
    }
    for (const event of this.events) {
      const end = this.cornersOf(event).at(-1);
      if (event.kind in POINTS) pen.mark(end, this.radius, POINTS[event.kind]);
      else if (event.fate === "lost") pen.crosses([end], this.radius);
      else if (isCompleted(event))
        pen.heads(this.segmentsOf(event).slice(-1), SAMPLES[labelOf(event)].line.colour, 6, 0);
    }
  }

  // Describe the events under the pointer. Events that cover each other get a line each.
  tip(at) {
    const gapTo = (event) =>
      event.kind in POINTS
        ? gapBetween(at, this.cornersOf(event)[0]) - this.radius / 2
        : Math.min(...this.segmentsOf(event).map((ends) => gapToSegment(at, ends)));
    const near = this.events.map((event) => [event, gapTo(event)]).filter(([, gap]) => gap < 4);
    const least = near.reduce((gap, one) => Math.min(gap, one[1]), Infinity);
    const found = near.filter(([, gap]) => gap < least + 1).map(([event]) => event);
    const lines = found
      .slice(0, TIP_LINES)
      .map((event) => `${this.trace.run.names[event.node]}  ${localText(this.trace, event)}`);
    if (found.length > TIP_LINES) lines.push(`and ${found.length - TIP_LINES} more`);
    return lines.join("\n");
  }

  get radius() {
    return clamp(this.diagram.row / 12, 1.2, 3.5);
  }

  segmentsOf = (event) => {
    const corners = this.cornersOf(event);
    return corners.slice(1).map((corner, place) => [corners[place], corner]);
  };

  // Return the one point of a request or a record, or the corners of a timer's or a message's path.
  cornersOf(event) {
    const { node, kind, start, end, lane } = event;
    const { diagram, trace } = this;
    const [y, { row }] = [diagram.y(node), diagram];
    const [left, right] = [diagram.x(start ?? 0), diagram.x(end ?? trace.last)];
    if (kind in POINTS) {
      const aside = Math.min(lane * 2.6 * this.radius, diagram.roomInTick);
      return [[left + aside, y + (kind === "request" ? -0.36 : 0.27) * row]];
    }
    const level =
      y + (kind === "timer" ? -0.2 - 0.11 * lane : 0.2 + 0.11 * Math.min(lane, 2)) * row;
    const slant = Math.min((right - left) / 3, 0.35 * row);
    const rise = [
      [left, y],
      [left + slant, level],
    ];
    const fall = [
      [right - slant, level],
      [right, y],
    ];
    return [
      ...(start === null ? [[left, level]] : rise),
      ...(isCompleted(event) ? fall : [[right, level]]),
    ];
  }
}

function isCompleted({ fate }) {
  return fate === "fired" || fate === "arrived";
}
