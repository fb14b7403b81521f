// Maps the layout to the screen, with dragging and zooming, and finds what a click means.

const MARGIN = { left: 70, right: 90, top: 90, bottom: 60 };
const REACH = 9;

export class Camera {
  constructor(surface, onMove, onClick) {
    Object.assign(this, { surface, onMove, places: [], points: [] });
    new ResizeObserver(() => this.fit(this.places)).observe(surface);
    let dragged = 0;
    surface.onpointerdown = (event) => {
      dragged = 0;
      surface.setPointerCapture(event.pointerId);
    };
    surface.onpointermove = ({ buttons, movementX, movementY }) => {
      if (!buttons) return;
      dragged += Math.hypot(movementX, movementY);
      this.move(this.scale, this.x + movementX, this.y + movementY);
    };
    surface.onclick = (event) => dragged < 5 && onClick(event.offsetX, event.offsetY);
    surface.ondblclick = () => this.fit(this.places);
    surface.onwheel = (event) => {
      event.preventDefault();
      const wanted = this.scale * Math.exp(-event.deltaY / 400);
      const by = Math.min(Math.max(wanted, this.fitted / 2), this.fitted * 500) / this.scale;
      const { offsetX: x, offsetY: y } = event;
      this.move(this.scale * by, x + (this.x - x) * by, y + (this.y - y) * by);
    };
  }

  fit(places) {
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

  move(scale, x, y) {
    Object.assign(this, { scale, x, y });
    this.points = this.places.map((place) => [x + place[0] * scale, y + place[1] * scale]);
    this.onMove();
  }

  // Nodes shrink as they crowd, and grow back as the view zooms in.
  get radius() {
    const n = this.places.length;
    return Math.min(Math.max(this.scale / Math.sqrt(n) / 14, 1.1), n > 500 ? 5 : 8);
  }

  nodeAt(x, y) {
    const gap = (node) => Math.hypot(this.points[node][0] - x, this.points[node][1] - y);
    return nearest(this.points.keys(), gap, this.radius + 4);
  }

  linkAt(x, y, links) {
    const gap = ({ u, v }) => {
      const [[ax, ay], [bx, by]] = [this.points[u], this.points[v]];
      const along =
        ((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2);
      const share = Math.min(Math.max(along, 0), 1);
      return Math.hypot(ax + share * (bx - ax) - x, ay + share * (by - ay) - y);
    };
    return nearest(links, gap, REACH);
  }
}

function nearest(items, gapTo, reach) {
  let [best, least] = [null, reach];
  for (const item of items) {
    const gap = gapTo(item);
    if (gap < least) [best, least] = [item, gap];
  }
  return best;
}
