// The camera maps the nodes' positions in the layout to the screen, and handles panning and
// zooming.

import { clamp } from "./gestures.js";

const MARGIN = { left: 70, right: 90, top: 104, bottom: 80 };

export class Camera {
  constructor(surface) {
    Object.assign(this, { surface, places: [], points: [] });
  }

  fit(places = this.places) {
    this.places = places;
    [this.width, this.height] = [this.surface.clientWidth, this.surface.clientHeight];
    const extent = (axis) => places.reduce((most, place) => Math.max(most, place[axis]), 1e-3);
    const across = Math.max(50, this.width - MARGIN.left - MARGIN.right);
    const down = Math.max(50, this.height - MARGIN.top - MARGIN.bottom);
    this.fitted = Math.min(across / extent(0), down / extent(1), 2000);
    const x = MARGIN.left + (across - this.fitted * extent(0)) / 2;
    this.move(this.fitted, x, MARGIN.top + (down - this.fitted * extent(1)) / 2);
  }

  centre(node) {
    const scale = Math.max(this.scale, (this.fitted * Math.sqrt(this.places.length)) / 10);
    const [x, y] = this.places[node];
    this.move(scale, this.width / 2 - x * scale, this.height / 2 - y * scale);
  }

  pan(across, down) {
    this.move(this.scale, this.x + across, this.y + down);
  }

  zoom(wanted, x, y) {
    const by = clamp(this.scale * wanted, this.fitted / 2, this.fitted * 500) / this.scale;
    this.move(this.scale * by, x + (this.x - x) * by, y + (this.y - y) * by);
  }

  move(scale, x, y) {
    Object.assign(this, { scale, x, y });
    this.points = this.places.map((place) => [x + place[0] * scale, y + place[1] * scale]);
  }

  // A node's radius shrinks when the nodes are crowded, and grows back as the view zooms in.
  get radius() {
    const n = this.places.length;
    const spacing = this.scale / Math.sqrt(n);
    return clamp(spacing / (n > 2000 ? 14 : n > 500 ? 5 : 13), 1.1, n > 500 ? 6 : 9);
  }
}
