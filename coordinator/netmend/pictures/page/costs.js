// The Costs view plots each protocol's rounds and messages in each stage, with their stated bounds.

import { swatchAt } from "./colours.js";
import { roundNumbers } from "./dom.js";
import { clamp } from "./gestures.js";
import { X_AXIS_TEXT, Y_AXIS_TEXT } from "./pens.js";

const PLOT = { left: 80, right: 30, top: 110, bottom: 90, gap: 50 };
const COSTS = ["rounds", "messages"];
const BOUND = { width: 1.5, dashes: [3, 4] };

export class CostsView {
  constructor(view, camera, onPick) {
    Object.assign(this, { view, camera, onPick });
  }

  fit() {}
  pan() {}
  zoom() {}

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
    for (const place of roundNumbers(run.stages.length - 1, this.camera.width / 80))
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
    pen.box(this.x(at) - half, top - 6, 2 * half, height + 12, "rule");
    pen.text(key, PLOT.left, top - 16);
    const stride = 10 ** Math.ceil(Math.log10(most) / 8);
    for (let value = 0; value <= most; value = value ? value * stride : stride) {
      const line = level(PLOT.left, this.camera.width - PLOT.right, value);
      pen.lines([line], { colour: "link", width: 0.5 });
      pen.text(grouped(value), PLOT.left - 8, y(value), Y_AXIS_TEXT);
    }
    for (const number of protocols.keys()) {
      const swatch = swatchAt(scheme, number);
      const results = stages.map((stage) => stage.protocols[number]);
      const points = results.map((one, place) => [this.x(place), y(one[key])]);
      const bounds = results.flatMap(({ bounds }, place) =>
        key in bounds ? [level(this.x(place) - half, this.x(place) + half, bounds[key])] : [],
      );
      const joins = points.slice(1).map((point, place) => [points[place], point]);
      pen.lines(bounds, { ...BOUND, colour: swatch.fill });
      pen.lines(joins, { colour: swatch.fill, width: 1, alpha: 0.35 });
      for (const point of points) pen.mark(point, clamp(half / 1.5, 1.2, 4), swatch);
      const failures = points.filter((_, place) => !results[place].ok);
      pen.crosses(failures, 6);
    }
  }

  get step() {
    return (this.camera.width - PLOT.left - PLOT.right) / this.view.run.stages.length;
  }

  x(place) {
    return PLOT.left + (place + 0.5) * this.step;
  }

  placeAt(x) {
    return clamp(Math.floor((x - PLOT.left) / this.step), 0, this.view.run.stages.length - 1);
  }
}

function grouped(number) {
  return number.toLocaleString("en", { maximumFractionDigits: 1 });
}
