// The camera maps the nodes' positions in the layout to the screen, and handles panning and
// zooming.

import { clamp } from "./gestures.js";

const MARGIN = { across: 80, down: 40 };
const [LEAST_ZOOM, MOST_ZOOM] = [0.5, 500];

export class Camera {
  constructor(surface) {
    Object.assign(this, { surface, places: [], points: [] });
    // Once the user has moved the view, this holds the zoom and the position in the view's middle.
    this.focus = null;
  }

  fit() {
    this.look(null);
  }

  // Keep the focus when the surface has changed its size or nodes have joined.
  refit() {
    this.look(this.focus);
  }

  get isResized() {
    return this.width !== this.surface.clientWidth || this.height !== this.surface.clientHeight;
  }

  look(focus) {
    [this.width, this.height] = [this.surface.clientWidth, this.surface.clientHeight];
    const [wide, high] = [0, 1].map((axis) =>
      this.places.reduce((most, place) => Math.max(most, place[axis]), 1e-3),
    );
    const across = Math.max(50, this.width - 2 * Math.min(MARGIN.across, this.width / 10));
    const down = Math.max(50, this.height - 2 * MARGIN.down);
    this.fitted = Math.min(across / wide, down / high, 2000);
    const [zoom, x, y] = focus ?? [1, wide / 2, high / 2];
    const scale = this.fitted * clamp(zoom, LEAST_ZOOM, MOST_ZOOM);
    this.move(scale, this.width / 2 - x * scale, this.height / 2 - y * scale);
    this.focus = focus;
  }

  centre(node) {
    const zoom = Math.max(this.scale / this.fitted, Math.sqrt(this.places.length) / 10);
    // A view that shows the whole network, large enough to read, has no need to move.
    if (this.focus || zoom > 1) this.look([zoom, ...this.places[node]]);
  }

  pan(across, down) {
    this.move(this.scale, this.x + across, this.y + down);
  }

  zoom(wanted, x, y) {
    const by =
      (this.fitted * clamp((this.scale * wanted) / this.fitted, LEAST_ZOOM, MOST_ZOOM)) /
      this.scale;
    this.move(this.scale * by, x + (this.x - x) * by, y + (this.y - y) * by);
  }

  move(scale, x, y) {
    Object.assign(this, { scale, x, y });
    this.focus = [scale / this.fitted, (this.width / 2 - x) / scale, (this.height / 2 - y) / scale];
    this.points = this.places.map((place) => [x + place[0] * scale, y + place[1] * scale]);
  }

  // A node's radius shrinks when the nodes are crowded, and grows back as the view zooms in.
  get radius() {
    const n = this.places.length;
    const spacing = this.scale / Math.sqrt(n);
    return clamp(spacing / (n > 2000 ? 14 : n > 500 ? 5 : 13), 1.1, n > 500 ? 6 : 9);
  }
}
