// This module decides which nodes get a label beside them, and on which side.

const MOST_LABELS = 90;
const SIDES = [2, 6, 0, 4, 1, 3, 5, 7].map((eighth) => (eighth * Math.PI) / 4);

// Return a box for each node's label that fits. The selected nodes, the root and the nodes that the
// stage changed come first. `measure` gives a label's width and height.
export function placeLabels({ run, trace, moment, protocol, selection, routes }, camera, measure) {
  const { points, radius, width, height } = camera;
  const inView = ([x, y]) => x > 0 && y > 0 && x < width && y < height;
  const visible = [...points.keys()].filter((node) => node < moment.count && inView(points[node]));
  const all = visible.length <= MOST_LABELS ? visible : [];
  const { rebuilt, links, nodes } = run.stage;
  const touched = rebuilt
    ? []
    : [...nodes.map(([node]) => node), ...links.flatMap((link) => link.slice(0, 2))];
  const selected = [selection?.node, ...(selection?.link ?? [])];
  const first = [...selected, routes?.destination, run.protocols[protocol].root, ...touched];
  const wanted = [...new Set([...first.slice(0, 12), ...all])].filter(
    (node) => points[node] && node < moment.count,
  );
  const around = (node, more) => {
    const reach = radius + more;
    return [points[node][0] - reach, points[node][1] - reach, 2 * reach, 2 * reach];
  };
  const taken = all.map((node) => around(node, 0));
  const marked = [...(routes?.endings ?? [])].filter(([, ending]) => ending !== "arrives");
  const ringed = [
    selection?.node,
    routes?.destination,
    ...marked.map(([node]) => node),
    ...(trace.result.witness?.nodes ?? []),
  ];
  const placed = new Map();
  for (const [node, bearings] of bearingsOf(wanted, moment.links.values(), points)) {
    const crowding = (side) =>
      Math.max(-0.2, ...bearings.map((bearing) => Math.cos(bearing - side)));
    const gap = radius + (ringed.includes(node) ? 13 : 5);
    const free = SIDES.toSorted((a, b) => crowding(a) - crowding(b))
      .map((side) => boxBeside(points[node], side, gap, measure(node)))
      .filter(
        (one) =>
          one[0] > 0 && one[0] + one[2] < width && !taken.some((other) => overlap(one, other)),
      );
    // Prefer a spot away from other nodes, where the label cannot be mistaken for one of theirs.
    const isClear = (one) =>
      all.every((other) => other === node || !overlap(one, around(other, 7)));
    const box = free.find(isClear) ?? free[0];
    if (!box) continue;
    taken.push(box);
    placed.set(node, box);
  }
  return placed;
}

// Return, for each node, the angles at which its links leave it.
function bearingsOf(nodes, links, points) {
  const bearings = new Map(nodes.map((node) => [node, []]));
  const towards = (from, to) =>
    Math.atan2(points[to][1] - points[from][1], points[to][0] - points[from][0]);
  for (const { u, v } of links) {
    bearings.get(u)?.push(towards(u, v));
    bearings.get(v)?.push(towards(v, u));
  }
  return bearings;
}

function boxBeside([x, y], side, gap, [width, height]) {
  const [across, down] = [Math.cos(side), Math.sin(side)];
  const left = x + across * gap + ((Math.round(across) - 1) * width) / 2;
  return [left, y + down * gap + ((Math.round(down) - 1) * height) / 2, width, height];
}

function overlap([ax, ay, aw, ah], [bx, by, bw, bh]) {
  return ax < bx + bw + 2 && bx < ax + aw + 2 && ay < by + bh + 1 && by < ay + ah + 1;
}
