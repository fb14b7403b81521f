// The Diagram view is a space-time diagram. It has a line for each node, with time running to the
// right, and an arrow for each message.

import { lookText } from "./colours.js";
import { roundNumbers, shortened } from "./dom.js";
import { between, clamp, gapBetween, gapToSegment, nearest } from "./gestures.js";
import { scaleLegend } from "./legend.js";
import { LocalDrawing, localLegend } from "./local.js";
import { flightText, mailLegend, styleOf } from "./mail.js";
import { X_AXIS_TEXT, Y_AXIS_TEXT } from "./pens.js";

const FRAME = { left: 150, right: 30, top: 34, bottom: 10 };
const TALLEST_ROW = 46;
const READABLE_ROW = 14;
const OTHERS = -1;
const CHANGE = { fill: "paper", outline: "ink", width: 1.5, shape: 2 };
const WAIT = { colour: "faint", width: 3, dashes: [0.1, 7] };
const RESEND = { colour: "failed", width: 1, dashes: [2, 3] };

export class DiagramView {
  constructor(view, camera, onSelect) {
    Object.assign(this, { view, camera, onSelect });
    this.fit();
  }

  // Reset the zoom and the scrolling of both axes, so that the whole diagram is in view.
  fit() {
    Object.assign(this, { scales: [1, 1], shifts: [0, 0] });
  }

  pan(...by) {
    const limit = (axis) => this.room[axis] * (1 - this.scales[axis]);
    this.shifts = this.shifts.map((shift, axis) => clamp(shift + by[axis], limit(axis), 0));
  }

  zoom(wanted, x, y) {
    const most = [this.view.trace.last / 3, (this.rows.size * TALLEST_ROW) / this.room[1]];
    [x - FRAME.left, y - FRAME.top].forEach((at, axis) => {
      const by = clamp(this.scales[axis] * wanted, 1, Math.max(1, most[axis])) / this.scales[axis];
      this.scales[axis] *= by;
      this.shifts[axis] = at + (this.shifts[axis] - at) * by;
    });
    this.pan(0, 0);
  }

  // Scroll a node's row into the middle, and zoom in until every row has its name.
  reveal(node) {
    this.arrange();
    if (!this.rows.has(node) && this.view.rows === "active") this.view.rows = "all";
    this.arrange();
    if (!this.rows.has(node)) return;
    this.scales[1] = Math.max(this.scales[1], (READABLE_ROW * this.rows.size) / this.room[1]);
    this.pan(0, FRAME.top + this.room[1] / 2 - this.y(node));
  }

  click(at) {
    const update = this.updateAt(at);
    const row = nearest(this.rows.keys(), (node) => Math.abs(this.y(node) - at[1]), 8);
    const node = at[0] < FRAME.left && row !== null && row !== OTHERS ? { node: row } : null;
    this.onSelect(update ? { node: update.node, update } : node);
  }

  tip(at) {
    const { run, trace } = this.view;
    const update = this.updateAt(at);
    if (update) return `${run.names[update.node]}  ${lookText(update.look)}`;
    const flight = nearest(this.flights, (one) => gapToSegment(at, this.path(one)), 5);
    const about = flight && `${trace.unit} ${flight.sent}: ${flightText(run, flight)}`;
    return [about, this.local.tip(at)].filter(Boolean).join("\n");
  }

  legend() {
    const { trace, scale } = this.view;
    return [
      ...mailLegend(trace, ({ fill, shape }) => ({ line: strokeOf(fill, shape, 2) })),
      ...(trace.flights.some(isResendOfLost)
        ? [[{ line: RESEND }, "from a lost copy to its resend"]]
        : []),
      ...localLegend(trace),
      [{ mark: CHANGE }, "change"],
      ...(trace.changes.some(({ made, tick }) => made < tick)
        ? [[{ line: WAIT }, "change waits for the protocol"]]
        : []),
      ...(scale
        ? scaleLegend(scale, `new output, by ${scale.key}`)
        : [[{ mark: { fill: "ink" } }, "new output"]]),
    ];
  }

  drawStill(pen) {
    this.arrange();
    const { trace, causes } = this.view;
    const every = this.row >= 8 ? 1 : Math.ceil(16 / this.row);
    const named = [...this.rows.keys()].filter((_, place) => place % every === 0);
    const lifelines = named.map((node) => [this.at(0, node), this.at(trace.last || 1, node)]);
    pen.lines(lifelines, { colour: "rule", width: 1 });
    this.drawFlights(pen, this.flights, causes ? 0.15 : 1);
    const highlighted = this.flights.filter((one) => causes?.has(one));
    this.drawFlights(pen, highlighted, 1);
    const resends = this.flights.filter(isResendOfLost);
    const pointers = resends.map((one) => [this.path(one.resends)[1], this.path(one)[0]]);
    pen.lines(pointers, { ...RESEND, alpha: causes ? 0.15 : 0.8 });
    this.local.draw(pen, causes ? 0.15 : 1);
    this.drawEvents(pen);
    this.drawAxes(pen, named);
  }

  drawMoving(pen) {
    const [x, { time, isOver }] = [this.x(this.view.time), this.view];
    const ends = [FRAME.top - 6, FRAME.top + this.room[1]].map((y) => [x, y]);
    if (time && !isOver && x >= FRAME.left) pen.lines([ends], { colour: "faint", width: 1 });
  }

  // Choose the diagram's rows and messages. The rows are sorted along the layout's longer side,
  // which keeps most arrows short.
  arrange() {
    const { run, trace, rows: wanted, chosen } = this.view;
    const isShown = (node) => wanted !== "chosen" || chosen.has(node);
    this.flights = trace.flights.filter(({ from, to }) => isShown(from) || isShown(to));
    const talkers = new Set(this.flights.flatMap(({ from, to }) => [from, to]));
    const changed = trace.changes.flatMap(({ nodes }) => nodes);
    const named = trace.result.witness?.nodes ?? [];
    const busy = [...trace.updates, ...trace.localEvents].map(({ node }) => node);
    const nodes = {
      active: [...new Set([...talkers, ...changed, ...named, ...busy])],
      all: [...run.names.keys()].slice(0, run.count),
      chosen: [...chosen],
    }[wanted];
    const axis = run.places.some(([x]) => x === 1) ? 0 : 1;
    const place = (node, along) => run.places[node][along];
    nodes.sort(
      (u, v) => place(u, axis) - place(v, axis) || place(u, 1 - axis) - place(v, 1 - axis),
    );
    if (![...talkers].every(isShown)) nodes.push(OTHERS);
    this.rows = new Map(nodes.map((node, row) => [node, row]));
    this.updates = trace.updates.filter(({ node }) => this.rows.has(node));
    const localEvents = trace.localEvents.filter(({ node }) => this.rows.has(node));
    this.local = new LocalDrawing(this, localEvents);
  }

  drawFlights(pen, flights, alpha) {
    const width = clamp((30 * Math.min(...this.scales)) / Math.sqrt(flights.length), 0.5, 1.6);
    const byKind = new Map([["", []]]);
    for (const one of flights)
      (byKind.get(one.kind) ?? byKind.set(one.kind, []).get(one.kind)).push(one);
    for (const [kind, own] of byKind) {
      const { fill, shape } = styleOf(this.view.trace, kind);
      const stroke = strokeOf(fill, shape, kind ? width : 0.6 * width);
      pen.lines(own.map(this.path), { ...stroke, alpha });
      const arrivals = own.filter(({ ticks }) => ticks);
      if (kind && width > 1 && alpha === 1) pen.heads(arrivals.map(this.path), fill, 7, 0);
      const lost = own.filter(({ ticks }) => !ticks).map((one) => this.path(one)[1]);
      pen.crosses(lost, (kind ? 3 : 1.3) * width + 0.5, alpha === 1 ? "failed" : "link");
    }
  }

  drawEvents(pen) {
    const { trace, scale, selection } = this.view;
    const radius = clamp(this.row / 2.5, 1.2, 5);
    for (const { made, tick, subjects } of trace.changes)
      for (const node of subjects.filter((one) => this.rows.has(one))) {
        const ends = [made, Math.min(tick, trace.last)].map((time) => this.at(time, node));
        if (made < tick) pen.lines([ends], WAIT);
        if (tick <= trace.last) pen.mark(ends[1], radius + 3, CHANGE);
      }
    for (const { tick, node, look } of this.updates) {
      const swatch = scale ? (scale.swatchOf(look) ?? { fill: "paper" }) : { fill: "ink" };
      pen.mark(this.at(tick, node), radius, { ...swatch, outline: "ink", width: radius / 6 });
    }
    const update = selection?.update;
    if (update && this.rows.has(update.node))
      pen.mark(this.at(update.tick, update.node), radius + 6, { outline: "ink", width: 2 });
  }

  drawAxes(pen, named) {
    const [{ run, trace, selection }, { width, height }] = [this.view, this.camera];
    const bottom = FRAME.top + this.room[1] + 4;
    const size = this.row >= 8 ? Math.min(11, this.row) : 11;
    pen.box(0, 0, FRAME.left - 10, height, "paper");
    for (const node of named) {
      const name = node === OTHERS ? "other nodes" : shortened(run.names[node], 18);
      let colour = node === trace.result.witness?.subject ? "failed" : "ink";
      if (node === selection?.node) colour = "structure";
      pen.text(name, FRAME.left - 14, this.y(node), { colour, size, align: "end" });
    }
    pen.box(0, 0, width, FRAME.top - 6, "paper");
    pen.box(0, bottom, width, height - bottom, "paper");
    pen.text(trace.unit.toLowerCase(), FRAME.left - 24, FRAME.top - 16, Y_AXIS_TEXT);
    for (const tick of roundNumbers(trace.last || 1, (this.room[0] * this.scales[0]) / 50))
      if (this.x(tick) >= FRAME.left && this.x(tick) < width)
        pen.text(String(tick), this.x(tick), FRAME.top - 16, X_AXIS_TEXT);
    const hint = "Choose nodes in the panel of each, which a click or Find a node opens.";
    if (!this.rows.size && this.view.rows === "chosen") pen.text(hint, FRAME.left, FRAME.top + 20);
  }

  updateAt(at) {
    return nearest(this.updates, ({ tick, node }) => gapBetween(at, this.at(tick, node)), 8);
  }

  // Return the two ends of a message's arrow. A lost message ends about halfway, between two rows.
  // The messages of one link and one tick stand side by side, with the first on the left.
  path = ({ sent, due, from, to, ticks, place, among }) => {
    const aside = place && place * Math.min(9, this.roomInTick / (among - 1));
    const [start, end] = [this.at(sent, from), this.at(due, to)].map(([x, y]) => [x + aside, y]);
    const rows = Math.round(Math.abs(end[1] - start[1]) / this.row);
    return [start, ticks ? end : between(start, end, (Math.ceil(rows / 2) - 0.5) / rows)];
  };

  get room() {
    const { width, height } = this.camera;
    return [width - FRAME.left - FRAME.right, height - FRAME.top - FRAME.bottom];
  }

  // What happens in one tick may spread this many pixels to the right.
  get roomInTick() {
    return Math.min(FRAME.right - 4, (this.x(1) - this.x(0)) / 2);
  }

  get row() {
    return Math.min(TALLEST_ROW, (this.room[1] * this.scales[1]) / this.rows.size);
  }

  at(tick, node) {
    return [this.x(tick), this.y(node)];
  }

  x(tick) {
    const share = tick / (this.view.trace.last || 1);
    return FRAME.left + this.shifts[0] + share * this.room[0] * this.scales[0];
  }

  y(node) {
    const place = this.rows.get(node) ?? this.rows.get(OTHERS);
    return FRAME.top + this.shifts[1] + (place + 0.5) * this.row;
  }
}

function isResendOfLost({ kind, resends }) {
  return kind && resends?.ticks === 0;
}

function strokeOf(colour, shape, width) {
  return { colour, width, dashes: shape === 3 ? [5, 4] : [] };
}
