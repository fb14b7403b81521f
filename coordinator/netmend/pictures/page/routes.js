// This module follows the nodes' next hops towards one destination, by the rules of routes.py, and
// draws them.

import { shortened } from "./dom.js";

// A route has one of these endings. `weight` scales its arrow, and `mark` surrounds its node.
const ENDINGS = {
  arrives: { text: "next hop", colour: "structure", weight: 1 },
  stops: {
    text: "stops short or needs a dead link",
    colour: "removed",
    weight: 1,
    mark: { outline: "removed", width: 2, shape: 1 },
  },
  entersLoop: {
    text: "leads into a loop",
    colour: "loop",
    weight: 0.7,
    mark: { outline: "loop", width: 1 },
  },
  loops: { text: "loop", colour: "loop", weight: 2, mark: { outline: "loop", width: 4 } },
};
const DESTINATION = { outline: "structure", width: 3, shape: 2 };

// Return each node's next hop and the ending of its route. A node that rightly has no route,
// because it is cut off from the destination, has no ending.
export function routesTowards(destination, moment) {
  const hops = new Map();
  for (const [node, look] of moment.looks) {
    const hop = look[3]?.[destination];
    if (hop !== undefined && node !== destination && !moment.crashed.has(node)) hops.set(node, hop);
  }
  const endings = new Map([[destination, "arrives"]]);
  for (let node of [...hops.keys(), ...connectedTo(destination, moment)]) {
    const path = new Set();
    while (!endings.has(node) && !path.has(node)) {
      if (hops.has(node) && moment.joins(node, hops.get(node))) {
        path.add(node);
        node = hops.get(node);
      } else endings.set(node, "stops");
    }
    for (; !endings.has(node); node = hops.get(node)) endings.set(node, "loops");
    const ending = endings.get(node) === "loops" ? "entersLoop" : endings.get(node);
    for (const earlier of path) if (!endings.has(earlier)) endings.set(earlier, ending);
  }
  endings.delete(destination);
  return { destination, hops, endings };
}

export function drawRoutes(pen, { destination, hops, endings }, moment, { points, radius }, width) {
  for (const [ending, { colour, weight, mark }] of Object.entries(ENDINGS)) {
    for (const node of [...endings.keys()].filter((one) => endings.get(one) === ending)) {
      if (mark) pen.mark(points[node], radius + 5, mark);
      if (!hops.has(node)) continue;
      const arrow = [[points[node], points[hops.get(node)]]];
      const dashes = moment.joins(node, hops.get(node)) ? [] : [2, 3 * width];
      pen.lines(arrow, { colour, width: width * weight, dashes });
      pen.heads(arrow, colour, (1 + 2 * weight) * width + 3.5, radius + (mark ? 6 : 0.5));
    }
  }
  pen.mark(points[destination], radius + 7, DESTINATION);
}

// The legend lists every ending, so that it keeps its height while a stage plays.
export function routesLegend(name) {
  return [
    [{ mark: { ...DESTINATION, width: 2 } }, `routes to ${shortened(name, 24)}`],
    ...Object.values(ENDINGS).map(({ text, colour, weight, mark }) => [
      mark ? { mark } : { line: { colour, width: 3 * weight } },
      text,
    ]),
  ];
}

export function endingText({ endings }, node) {
  const ending = endings.get(node);
  return ending && ending !== "arrives" ? ` (${ENDINGS[ending].text})` : "";
}

function connectedTo(destination, moment) {
  const neighbours = Array.from({ length: moment.run.count }, () => []);
  for (const { u, v } of moment.links.values()) {
    if (!moment.joins(u, v)) continue;
    neighbours[u].push(v);
    neighbours[v].push(u);
  }
  const found = new Set([destination]);
  for (const node of found) for (const other of neighbours[node]) found.add(other);
  return found;
}
