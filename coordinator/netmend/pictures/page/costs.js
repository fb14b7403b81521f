// The Costs view plots each protocol's rounds and messages in each stage, with their stated bounds.

import { swatchAt } from "./colours.js";
import { roundNumbers } from "./dom.js";
import { clamp } from "./gestures.js";
import { X_AXIS_TEXT, Y_AXIS_TEXT } from "./pens.js";

const PLOT = { left: 70, right: 24, top: 34, bottom: 30, gap: 44 };
const FEWEST_STAGES = 10;
const COSTS = ["rounds", "messages"];
const BOUND = { width: 1.5, dashes: [3, 4] };
const DEAREST = { outline: "ink", width: 1.5 };

export class CostsView {
  constructor(view, camera, onPick) {
    Object.assign(this, { view, camera, onPick });
    this.fit();
  }

  // The view is magnified by `scale`, and `start` is the share of the run that lies to its left.
  fit() {
    Object.assign(this, { scale: 1, start: 0 });
  }

  pan(across) {
    this.start = clamp(this.start - across / (this.room * this.scale), 0, 1 - 1 / this.scale);
  }

  zoom(wanted, x) {
    const most = Math.max(1, this.view.run.stages.length / FEWEST_STAGES);
    const scale = clamp(this.scale * wanted, 1, most);
    this.start += ((x - PLOT.left) / this.room) * (1 / this.scale - 1 / scale);
    this.scale = scale;
    this.pan(0);
  }

  // Scroll just far enough to bring the stage with this index into view.
  reveal(place) {
    const [x, half] = [this.x(place), this.step / 2];
    this.pan(clamp(x, PLOT.left + half, PLOT.left + this.room - half) - x);
  }

  click([x]) {
    this.onPick(this.placeAt(x));
  }

  tip([x]) {
    const { stages, protocols } = this.view.run;
    const stage = stages[this.placeAt(x)];
    const used = (result, key) => {
      const bound = result.bounds[key] === undefined ? "" : ` of ${grouped(result.bounds[key])}`;
      return `${key} ${grouped(result[key])}${bound}`;
    };
    const lines = stage.protocols.map(
      (one, number) =>
        `${protocols[number].name}: ${COSTS.map((key) => used(one, key)).join(", ")}`,
    );
    return [`Stage ${stage.number}`, ...lines].join("\n");
  }

  legend() {
    const { protocols, stages, scheme } = this.view.run;
    const isMissing = ({ bounded }, number) =>
      bounded && stages.some((stage) => !Object.keys(stage.protocols[number].bounds).length);
    const missing = "Some bounds are missing, as they take long to work out; --bounds gives all.";
    return [
      ...protocols.map(({ name }, number) => [{ mark: swatchAt(scheme, number) }, name]),
      [{ line: { ...BOUND, colour: "faint" } }, "its bound, where it states one"],
      [{ mark: DEAREST }, `the dearest repair of ${protocols[this.view.protocol].name} in view`],
      ...(stages.every(({ ok }) => ok) ? [] : [[{ cross: true }, "failed"]]),
      ...(protocols.some(isMissing) ? [[{}, missing]] : []),
    ];
  }

  drawStill(pen) {
    const { run } = this.view;
    const height = (this.camera.height - PLOT.top - PLOT.bottom - PLOT.gap) / 2;
    COSTS.forEach((key, place) => {
      this.drawCost(pen, key, PLOT.top + place * (height + PLOT.gap), height);
    });
    const y = this.camera.height - PLOT.bottom + 16;
    const places = roundNumbers(run.stages.length - 1, (this.room * this.scale) / 70);
    for (const place of places.filter(this.isInView))
      pen.text(String(run.stages[place].number), this.x(place), y, X_AXIS_TEXT);
    pen.text("stage", PLOT.left - 14, y, Y_AXIS_TEXT);
  }

  drawMoving() {}

  // Plot one cost, either rounds or messages, on a logarithmic scale that also has room for 0.
  drawCost(pen, key, top, height) {
    const { stages, protocols, scheme, at } = this.view.run;
    const most = stages
      .flatMap((stage) => stage.protocols)
      .reduce((high, one) => Math.max(high, one[key], one.bounds[key] ?? 0), 10);
    const y = (value) => top + height * (1 - Math.log1p(value) / Math.log1p(most));
    const level = (from, to, value) => [from, to].map((x) => [x, y(value)]);
    const half = Math.max(1.5, this.step / 2);
    const places = [...stages.keys()].filter(this.isInView);
    if (this.isInView(at)) pen.box(this.x(at) - half, top - 6, 2 * half, height + 12, "rule");
    pen.text(key, PLOT.left, top - 16);
    const stride = 10 ** Math.ceil(Math.log10(most) / 8);
    for (let value = 0; value <= most; value = value ? value * stride : stride) {
      const line = level(PLOT.left, this.camera.width - PLOT.right, value);
      pen.lines([line], { colour: "link", width: 0.5 });
      pen.text(grouped(value), PLOT.left - 8, y(value), Y_AXIS_TEXT);
    }
    for (const number of protocols.keys()) {
      const swatch = swatchAt(scheme, number);
      const results = places.map((place) => stages[place].protocols[number]);
      const points = results.map((one, index) => [this.x(places[index]), y(one[key])]);
      const bounds = results.flatMap(({ bounds }, index) => {
        const [x] = points[index];
        return key in bounds ? [level(x - half, x + half, bounds[key])] : [];
      });
      const joins = points.slice(1).map((point, place) => [points[place], point]);
      pen.lines(bounds, { ...BOUND, colour: swatch.fill });
      pen.lines(joins, { colour: swatch.fill, width: 1, alpha: 0.35 });
      for (const point of points) pen.mark(point, clamp(half / 1.5, 1.8, 4), swatch);
      const failures = points.filter((_, place) => !results[place].ok);
      pen.crosses(failures, 6);
    }
    const cost = (place) => stages[place].protocols[this.view.protocol][key];
    const dearest = this.dearest(places, cost);
    pen.mark([this.x(dearest), y(cost(dearest))], 7, DEAREST);
    const text = `dearest of ${protocols[this.view.protocol].name}: ${grouped(cost(dearest))} in stage ${stages[dearest].number}`;
    pen.text(text, PLOT.left + this.room, top - 16, { align: "end" });
  }

  // Return the dearest of these stages. A build from nothing counts only if there is no repair,
  // since it would nearly always win.
  dearest(places, cost) {
    const repairs = places.filter((place) => !this.view.run.stages[place].rebuilt);
    const rivals = repairs.length ? repairs : places;
    return rivals.reduce((best, place) => (cost(place) > cost(best) ? place : best));
  }

  isInView = (place) => this.x(place) >= PLOT.left && this.x(place) <= PLOT.left + this.room;

  get room() {
    return Math.max(50, this.camera.width - PLOT.left - PLOT.right);
  }

  get step() {
    return (this.room * this.scale) / this.view.run.stages.length;
  }

  x(place) {
    return PLOT.left + (place + 0.5) * this.step - this.start * this.room * this.scale;
  }

  placeAt(x) {
    const inPlot = clamp(x, PLOT.left, PLOT.left + this.room);
    return clamp(Math.round((inPlot - this.x(0)) / this.step), 0, this.view.run.stages.length - 1);
  }
}

function grouped(number) {
  return number.toLocaleString("en", { maximumFractionDigits: 1 });
}
