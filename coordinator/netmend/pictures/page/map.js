// The Network view draws the graph as a map, with the protocol's structure, the nodes' outputs and
// the messages in flight.

import { lookText, valueIn, valueText } from "./colours.js";
import { shortened } from "./dom.js";
import { between, clamp, gapBetween, gapToSegment, nearest } from "./gestures.js";
import { placeLabels } from "./labels.js";
import { scaleLegend } from "./legend.js";
import { flightText, mailLegend, styleOf } from "./mail.js";
import { widthOf } from "./pens.js";
import { drawRoutes, endingText, routesLegend } from "./routes.js";

const SPELLED_MESSAGES = 4;
const MARKED_MESSAGES = 1500;
const SLOW = { colour: "removed", alpha: 0.25 };
const AT_FAULT = { outline: "failed", width: 4 };
const EVIDENCE = { outline: "failed", width: 1 };
const WAITING = { outline: "ink", width: 1.5, shape: 2 };
const WAITING_NAMED = 6;

export class MapView {
  constructor(view, camera, onSelect) {
    Object.assign(this, { view, camera, onSelect, followsTime: true });
  }

  fit = () => this.camera.fit();
  pan = (across, down) => this.camera.pan(across, down);
  zoom = (by, x, y) => this.camera.zoom(by, x, y);

  click(at) {
    const node = this.nodeAt(at);
    const gap = ({ u, v }) => gapToSegment(at, this.segment([u, v]));
    const link = nearest(this.view.moment.links.values(), gap, 9);
    this.onSelect(node === null ? link && { link: [link.u, link.v] } : { node });
  }

  tip(at) {
    const { run, moment, flying, routes } = this.view;
    const flight = nearest(flying, (one) => gapBetween(at, this.spotOf(one)), 9);
    if (flight) return flightText(run, flight);
    const node = this.nodeAt(at);
    if (node === null) return null;
    const ending = routes ? endingText(routes, node) : "";
    return `${run.names[node]}${ending}  ${lookText(moment.looks.get(node))}`;
  }

  legend() {
    const { trace, scale, run, causes, destination } = this.view;
    const line = (colour, width, dashes) => ({ line: { colour, width, dashes } });
    const structure = [
      [line("structure", 3), "structure"],
      [line("added", 5), "joined it"],
      [line("removed", 4, [0.1, 7]), "left it"],
    ];
    const hasRoutes = destination !== undefined;
    const hasStructure = !hasRoutes && trace.everyLook.some(([, , links]) => links.length);
    const isDelayed = trace.flights.some(({ ticks }) => ticks > 1);
    const hasWaiting = trace.changes.some(({ made, tick }) => made < tick);
    const hasSlow = run.stage.slow.length || trace.changes.some(({ before }) => before.slow);
    return [
      ...(hasRoutes ? routesLegend(run.names[destination]) : []),
      ...(hasStructure ? structure : []),
      [line("link", 1.5), "link"],
      [line("failed", 2, [4, 5]), "failed"],
      ...(hasSlow ? [[{ line: { ...SLOW, width: 8 } }, "slow"]] : []),
      ...(hasWaiting ? [[{ mark: WAITING }, "change waits for the protocol"]] : []),
      ...witnessLegend(trace.result.witness),
      ...(causes
        ? [[{ line: { colour: "message", width: 8, alpha: 0.3 } }, "may have led to it"]]
        : []),
      ...mailLegend(trace, (mark) => ({ mark })),
      ...(isDelayed ? [[{ mark: { outline: "faint", width: 1.5 } }, "delayed"]] : []),
      ...scaleLegend(scale),
    ];
  }

  drawStill(pen) {
    const { routes, moment } = this.view;
    this.drawHalos(pen);
    this.drawLinks(pen);
    if (!routes) this.drawStructure(pen);
    this.drawTroubles(pen);
    if (routes) drawRoutes(pen, routes, moment, this.camera, this.width);
    this.drawWaiting(pen);
    this.drawNodes(pen);
    this.drawLabels(pen);
  }

  drawMoving(pen) {
    const { trace, flying, time } = this.view;
    const radius = Math.max(2, this.camera.radius * 0.55);
    const isPlain = flying.length > MARKED_MESSAGES;
    const lost = [];
    for (const flight of flying) {
      const [spot, style] = [this.spotOf(flight), styleOf(trace, flight.kind)];
      const size = flight.kind ? radius : 0.65 * radius;
      if (!flight.ticks && time - flight.sent >= 0.5) lost.push(spot);
      else pen.mark(spot, size, isPlain ? style : { ...style, outline: "paper" });
      if (flight.ticks > 1 && flight.kind && !isPlain)
        pen.mark(spot, 1.9 * size, { outline: "faint" });
    }
    pen.crosses(lost, radius);
    const isSpelled = flying.length <= SPELLED_MESSAGES && !trace.result.layers.length;
    const spelled = [];
    // A text beside a row of messages could be taken for any of them.
    for (const flight of isSpelled ? flying.filter(({ among }) => among === 1) : []) {
      const [x, y] = this.spotOf(flight);
      if (spelled.some(([a, b]) => Math.abs(a - x) < 200 && Math.abs(b - y) < 14)) continue;
      spelled.push([x, y]);
      // The text goes to the left of its message if it would cover a node on the right.
      const isCovered = ([a, b]) => a > x && a < x + 150 && Math.abs(b - y + 11) < 16;
      const [left, align] = this.camera.points.some(isCovered)
        ? [x - 11, "end"]
        : [x + 11, "start"];
      pen.text(shortened(flight.text, 20), left, y - 11, { colour: "message", size: 11, align });
    }
  }

  get width() {
    return clamp(this.camera.radius * 0.36, 0.8, 3.4);
  }

  drawHalos(pen) {
    const { run, moment, trace, selection, causes, isOver } = this.view;
    const halo = (links, colour, more, alpha) =>
      pen.lines(this.segments(links), { colour, width: this.width + more, alpha });
    const touched = run.stage.rebuilt ? [] : run.stage.links;
    const touchedAndLive = touched.filter(([u, v]) => moment.joins(u, v));
    const carriers = new Map();
    for (const { from, to } of causes ?? []) carriers.set(run.key(from, to), [from, to]);
    halo(selection?.link ? [selection.link] : [], "faint", 12, 0.3);
    halo(touchedAndLive, "faint", 9, 0.15);
    halo([...carriers.values()], "message", 2 * this.width + 3, 0.3);
    halo((isOver && trace.result.witness?.links) || [], "failed", 10, 0.35);
  }

  drawLinks(pen) {
    const { moment, run, routes } = this.view;
    const [live, idle] = [[], []];
    for (const { u, v, up } of moment.links.values()) {
      const isInStructure = !routes && moment.structure.has(run.key(u, v));
      if (up && !isInStructure) (moment.joins(u, v) ? live : idle).push([u, v]);
    }
    const alpha = this.crowding(moment.links.size);
    pen.lines(this.segments(live), { colour: "link", width: this.width * 0.45, alpha });
    pen.lines(this.segments(idle), { colour: "failed", width: 1, dashes: [2, 5], alpha: 0.55 });
  }

  drawStructure(pen) {
    const { moment, run } = this.view;
    const [{ width }, { radius }] = [this, this.camera];
    const alpha = this.crowding(moment.structure.size);
    const structure = this.segments([...moment.structure.values()]);
    pen.lines(structure, { colour: "structure", width: width * Math.sqrt(alpha), alpha });
    const dashes = [0.1, 2 * width + 3];
    pen.lines(this.segments(moment.removed), { colour: "removed", width: width + 1, dashes });
    pen.lines(this.segments(moment.added), { colour: "added", width: width + 1.5 });
    if (radius < 2.5) return;
    const added = new Set(moment.added.map(([u, v]) => run.key(u, v)));
    for (const [node, [, parent]] of moment.looks) {
      if (parent === null || !moment.joins(node, parent)) continue;
      const colour = added.has(run.key(node, parent)) ? "added" : "structure";
      pen.heads(this.segments([[node, parent]]), colour, 2.6 * width + 3.5, radius + 0.5);
    }
  }

  drawTroubles(pen) {
    const { moment, run } = this.view;
    const failed = [...moment.links.values()].filter(({ up }) => !up).map(({ u, v }) => [u, v]);
    const touched = new Set(run.stage.links.map(([u, v]) => run.key(u, v)));
    const fresh = this.segments(failed.filter(([u, v]) => touched.has(run.key(u, v))));
    const [style, { width }] = [{ colour: "failed", dashes: [5, 6] }, this];
    const alpha = Math.min(0.6, 40 / failed.length + 0.15);
    pen.lines(this.segments(failed), { ...style, width: Math.min(width, 1.4), alpha });
    pen.lines(fresh, { ...style, width: Math.max(width * 0.8, 2) });
    const middles = fresh.map((ends) => between(...ends, 0.5));
    pen.crosses(middles, 6);
    pen.lines(this.segments(moment.slow), { ...SLOW, width: width + 8 });
    const note = (link, share, text, colour) => {
      const [x, y] = between(...this.segment(link), share);
      pen.text(text, x, y + 15, { colour, size: 11, align: "middle" });
    };
    for (const link of moment.slow) note(link, 0.5, `${link[2]} ticks`, "faint");
    for (const link of moment.muted) {
      const [from, to] = this.segment(link);
      pen.heads([[from, between(from, to, 0.3)]], "failed", 16, 0);
      note(link, 0.2, "muted", "failed");
    }
  }

  // Mark the changes that have been made, but that the protocol in view has not been told of yet.
  drawWaiting(pen) {
    const { waiting } = this.view.moment;
    const { radius } = this.camera;
    for (const { subjects, text } of waiting) {
      const points = subjects.map((node) => this.camera.points[node]);
      const spots = points.length === 2 ? [between(...points, 0.5)] : points;
      for (const spot of spots) pen.mark(spot, radius + 4, WAITING);
      if (!spots.length || waiting.length > WAITING_NAMED) continue;
      const [x, y] = spots[0];
      pen.text(`waiting: ${shortened(text, 30)}`, x, y + radius + 24, {
        size: 12,
        align: "middle",
      });
    }
  }

  drawNodes(pen) {
    const { run, moment, trace, scale, selection, protocol, isOver } = this.view;
    const { points, radius } = this.camera;
    const at = (nodes) => nodes.filter((node) => points[node]).map((node) => points[node]);
    const rings = (nodes, more, paint) => {
      for (const point of at(nodes)) pen.mark(point, radius + more, paint);
    };
    const witness = isOver ? trace.result.witness : null;
    rings(witness?.nodes ?? [], 10, EVIDENCE);
    rings([witness?.subject], 10, AT_FAULT);
    rings([selection?.node], 7, { outline: "faint", width: 2 });
    rings([run.protocols[protocol].root], 4, { fill: "paper", outline: "structure", width: 2 });
    const edge = radius > 2.5 ? { outline: "ink", width: radius / 8 } : {};
    const blank = radius > 2.5 ? { fill: "paper", outline: "ink" } : { fill: "link" };
    for (let node = 0; node < moment.count; node++) {
      if (moment.crashed.has(node) || !this.isNear(points[node])) continue;
      const swatch = scale ? scale.swatchOf(moment.looks.get(node)) : { fill: "ink" };
      pen.mark(points[node], radius, swatch ? { ...swatch, ...edge } : blank);
    }
    rings([...moment.crashed], 3, { fill: "paper", outline: "failed", width: 1.5 });
    pen.crosses(at([...moment.crashed]), radius * 0.45 + 1);
  }

  drawLabels(pen) {
    const { run, moment, label } = this.view;
    if (label === null) return;
    const size = moment.count <= 20 ? 14 : 12;
    const textOf = (node) =>
      shortened(label ? valueText(valueIn(moment.looks.get(node), label)) : run.names[node]);
    const measure = (node) => [widthOf(textOf(node), size), size];
    for (const [node, [x, y]] of placeLabels(this.view, this.camera, measure)) {
      const colour = moment.crashed.has(node) ? "failed" : "ink";
      pen.text(textOf(node), x, y + size / 2, { colour, size });
    }
  }

  // Return where a message in flight is drawn. Messages keep to the right of their link, so that
  // the two directions pass each other. A lost message stops halfway. The messages of one link and
  // one tick travel in a row, with the first in front.
  spotOf({ from, to, sent, due, ticks, place, among }) {
    const [a, b] = this.segment([from, to]);
    const share = Math.min((this.view.time - sent) / (due - sent), ticks ? 1 : 0.5);
    const step = Math.min((2 * this.camera.radius + 2) / gapBetween(a, b), 0.6 / among);
    const [x, y] = between(a, b, share * (1 - step * (among - 1)) + step * (among - 1 - place));
    const aside = (this.camera.radius * 0.6) / gapBetween(a, b);
    return [x - (b[1] - a[1]) * aside, y + (b[0] - a[0]) * aside];
  }

  nodeAt(at) {
    const { points, radius } = this.camera;
    const present = points.slice(0, this.view.moment.count).keys();
    return nearest(present, (node) => gapBetween(at, points[node]), radius + 4);
  }

  isNear([x, y]) {
    return x > -20 && y > -20 && x < this.camera.width + 20 && y < this.camera.height + 20;
  }

  crowding(count) {
    return clamp((2 * this.view.moment.count) / count, 0.12, 1);
  }

  segment([u, v]) {
    return [this.camera.points[u], this.camera.points[v]];
  }

  segments(links) {
    return links.map((link) => this.segment(link));
  }
}

function witnessLegend(witness) {
  if (!witness) return [];
  const { subject, nodes, links } = witness;
  const entries = [];
  if (subject !== null)
    entries.push([{ mark: { ...AT_FAULT, width: 3 } }, "the stage failed here"]);
  if (nodes.some((node) => node !== subject))
    entries.push([{ mark: EVIDENCE }, "node in the evidence"]);
  if (links.length)
    entries.push([{ line: { colour: "failed", width: 9, alpha: 0.35 } }, "link in the evidence"]);
  return [...entries, [{}, "only the first fault is shown"]];
}
