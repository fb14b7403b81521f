// Draws the network on one canvas, and the moving messages on another above it.

import { placeLabels } from "./labels.js";

const COLOURS = "paper ink faint link structure added removed failed message".split(" ");
const LONGEST_LABEL = 48;
const SPELLED_MESSAGES = 6;

export class Painter {
  constructor(network, mail, camera) {
    Object.assign(this, { network, mail, camera });
    this.readTheme();
  }

  readTheme() {
    const resolved = (name) => {
      this.network.style.color = `var(--${name})`;
      return [name, getComputedStyle(this.network).color];
    };
    this.colours = Object.fromEntries(COLOURS.map(resolved));
  }

  drawNetwork(story, protocol, selection) {
    this.begin(this.network);
    this.drawLinks(story, protocol, selection);
    this.drawNodes(story, protocol, selection);
    const size = this.camera.points.length <= 20 ? 14 : 12;
    this.pen.font = `500 ${size}px system-ui, sans-serif`;
    const measure = (node) => [this.pen.measureText(shortened(story.names[node])).width, size];
    for (const [node, [x, y]] of placeLabels(story, protocol, selection, this.camera, measure)) {
      this.write(
        shortened(story.names[node]),
        x,
        y + size / 2,
        story.crashed.has(node) ? "failed" : "ink",
      );
    }
  }

  drawMail(messages, progress) {
    const { points, radius } = this.camera;
    this.begin(this.mail);
    const spots = messages.map(({ from, to }) => {
      const [[ax, ay], [bx, by]] = [points[from], points[to]];
      // Each keeps to its right, so that the two directions pass each other.
      const aside = (radius * 0.5) / Math.hypot(bx - ax, by - ay);
      return [
        ax + (bx - ax) * progress - (by - ay) * aside,
        ay + (by - ay) * progress + (bx - ax) * aside,
      ];
    });
    this.discs(spots, Math.max(2, radius * 0.6), "message", "paper", 1);
    if (messages.length > SPELLED_MESSAGES) return;
    this.pen.font = "11px ui-monospace, monospace";
    for (const [place, [x, y]] of spots.entries()) {
      this.write(shortened(messages[place].text), x + 9, y - 9, "message");
    }
  }

  drawLinks(story, protocol, selection) {
    const { added, removed, witness } = story.stage.protocols[protocol];
    const all = [...story.links.values()];
    const ends = (keep) => all.filter(keep).map(({ u, v }) => [u, v]);
    const structure = [...story.structures[protocol].values()];
    const width = Math.max(0.8, this.camera.radius * 0.42);
    const crowding = (count) => Math.min(1, Math.max(0.12, (2 * story.names.length) / count));
    const stillLive = ([u, v]) => story.isLive(story.links.get(story.key(u, v)) ?? {});
    this.lines(selection?.link ? [selection.link] : [], "faint", width + 12, [], 0.3);
    const touched = story.stage.rebuilt ? [] : story.stage.links;
    this.lines(touched.filter(stillLive), "added", width + 9, [], 0.22);
    this.lines(witness?.links ?? [], "failed", width + 10, [], 0.35);
    this.lines(
      ends((link) => story.isLive(link)),
      "link",
      width * 0.4,
      [],
      crowding(all.length),
    );
    this.lines(
      ends((link) => link.up && !story.isLive(link)),
      "failed",
      1,
      [2, 5],
      0.55,
    );
    this.lines(
      structure,
      "structure",
      width * Math.sqrt(crowding(structure.length)),
      [],
      crowding(structure.length),
    );
    if (!story.stage.rebuilt) {
      this.lines(removed.filter(stillLive), "removed", width + 1, [0.1, 2 * width + 3]);
      this.lines(added, "added", width + 2);
    }
    const failed = ends((link) => !link.up);
    const fresh = new Set(touched.map(([u, v]) => story.key(u, v)));
    const justNow = ([u, v]) => fresh.has(story.key(u, v));
    this.lines(
      failed,
      "failed",
      Math.min(width, 1.4),
      [5, 6],
      Math.min(0.6, 40 / failed.length + 0.15),
    );
    this.lines(failed.filter(justNow), "failed", Math.max(width * 0.8, 2), [5, 6]);
    this.crosses(
      failed.filter(justNow).map(([u, v]) => this.middle(u, v)),
      6,
    );
  }

  drawNodes(story, protocol, selection) {
    const { points, radius } = this.camera;
    const at = (nodes) => nodes.filter((node) => points[node]).map((node) => points[node]);
    const alive = points.filter((_, node) => !story.crashed.has(node));
    this.discs(
      at(story.stage.protocols[protocol].witness?.nodes ?? []),
      radius + 8,
      null,
      "failed",
      2.5,
    );
    this.discs(at([selection?.node]), radius + 7, null, "faint", 2);
    this.discs(at([story.protocols[protocol].root]), radius + 4, "paper", "structure", 2);
    this.discs(alive, radius, "ink", radius > 2.5 ? "paper" : null, radius / 4);
    this.discs(at([...story.crashed]), radius + 3, "paper", "failed", 1.5);
    this.crosses(at([...story.crashed]), radius * 0.45 + 1);
  }

  begin(canvas) {
    const [width, height] = [this.camera.width, this.camera.height].map(
      (side) => side * devicePixelRatio,
    );
    Object.assign(canvas, { width, height });
    this.pen = canvas.getContext("2d");
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(this.pen, { lineCap: "round", lineJoin: "round", textBaseline: "middle" });
  }

  middle(u, v) {
    return this.camera.points[u].map((value, axis) => (value + this.camera.points[v][axis]) / 2);
  }

  // One stroke for each line: a single path with thousands of crossings is far slower to fill.
  lines(links, colour, lineWidth, dashes = [], globalAlpha = 1) {
    const { pen, camera } = this;
    pen.save();
    Object.assign(pen, { strokeStyle: this.colours[colour], lineWidth, globalAlpha });
    pen.setLineDash(dashes);
    for (const [u, v] of links) this.stroke(camera.points[u], camera.points[v]);
    pen.restore();
  }

  crosses(points, arm) {
    Object.assign(this.pen, {
      strokeStyle: this.colours.failed,
      lineWidth: Math.min(2.5, arm / 2 + 0.5),
    });
    for (const [x, y] of points) {
      this.stroke([x - arm, y - arm], [x + arm, y + arm]);
      this.stroke([x - arm, y + arm], [x + arm, y - arm]);
    }
  }

  stroke(from, to) {
    this.pen.beginPath();
    this.pen.moveTo(...from);
    this.pen.lineTo(...to);
    this.pen.stroke();
  }

  discs(points, radius, fill, outline, lineWidth) {
    const { pen, colours } = this;
    Object.assign(pen, { fillStyle: colours[fill], strokeStyle: colours[outline], lineWidth });
    for (const [x, y] of points) {
      pen.beginPath();
      pen.arc(x, y, radius, 0, 2 * Math.PI);
      if (fill) pen.fill();
      if (outline) pen.stroke();
    }
  }

  write(text, x, y, colour) {
    const { pen, colours } = this;
    Object.assign(pen, { fillStyle: colours[colour], strokeStyle: colours.paper, lineWidth: 4 });
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
  }
}

function shortened(text) {
  return text.length > LONGEST_LABEL ? `${text.slice(0, LONGEST_LABEL)}…` : text;
}
