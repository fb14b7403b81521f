// Two pens offer the same drawing methods: CanvasPen draws on a canvas, and SvgPen writes SVG.
// A colour is a name from the style sheet, or any CSS colour.

const THEME = "paper ink faint rule link structure added removed failed loop message".split(" ");
const FONT = "system-ui, sans-serif";
export const X_AXIS_TEXT = { colour: "faint", size: 11, align: "middle" };
export const Y_AXIS_TEXT = { ...X_AXIS_TEXT, align: "end" };
// These are the corners of a square, a diamond and a triangle, each about as large as a disc of
// radius 1. Shape 0 is the disc itself.
const SHAPES = [null, polygon(4, 45, 1.25), polygon(4, 0, 1.25), polygon(3, -90, 1.5)];
const theme = new Map();
const ruler = document.createElement("canvas").getContext("2d");

export function readTheme(probe) {
  for (const name of THEME) {
    probe.style.color = `var(--${name})`;
    theme.set(name, getComputedStyle(probe).color);
  }
}

export function widthOf(text, size) {
  ruler.font = `500 ${size}px ${FONT}`;
  return ruler.measureText(text).width;
}

class Pen {
  mark([x, y], radius, { shape = 0, ...paint }) {
    const corner = ([across, down]) => [x + across * radius, y + down * radius];
    if (shape) this.shape(SHAPES[shape].map(corner), paint);
    else this.disc(x, y, radius, paint);
  }

  crosses(points, arm, colour = "failed") {
    const arms = points.flatMap(([x, y]) =>
      [arm, -arm].map((rise) => [
        [x - arm, y - rise],
        [x + arm, y + rise],
      ]),
    );
    this.lines(arms, { colour, width: Math.min(2.5, arm / 2 + 0.3) });
  }

  // Draw an arrowhead `gap` before the end of each segment that has room for one.
  heads(segments, fill, size, gap) {
    for (const [[ax, ay], [bx, by]] of segments) {
      const length = Math.hypot(bx - ax, by - ay);
      if (length < 2 * gap + 1.5 * size) continue;
      const [dx, dy] = [(bx - ax) / length, (by - ay) / length];
      const at = (back, aside) => [bx - dx * back - dy * aside, by - dy * back + dx * aside];
      this.shape([at(gap, 0), at(gap + size, 0.42 * size), at(gap + size, -0.42 * size)], { fill });
    }
  }

  box(x, y, width, height, fill) {
    const corner = (across, down) => [x + across * width, y + down * height];
    this.shape([corner(0, 0), corner(1, 0), corner(1, 1), corner(0, 1)], { fill });
  }
}

export class CanvasPen extends Pen {
  constructor(canvas, width, height, density = devicePixelRatio) {
    super();
    Object.assign(canvas, { width: width * density, height: height * density });
    this.context = canvas.getContext("2d");
    this.context.scale(density, density);
    Object.assign(this.context, { lineCap: "round", lineJoin: "round", textBaseline: "middle" });
  }

  // Call `draw` with the origin moved down to `top`, and cut off what it draws outside the frame.
  within(top, width, height, draw) {
    const frame = new Path2D();
    frame.rect(0, 0, width, height);
    this.context.save();
    this.context.translate(0, top);
    this.context.clip(frame);
    draw();
    this.context.restore();
  }

  // Each line is stroked separately, because one path with thousands of crossings is far slower to
  // draw.
  lines(segments, { colour, width, dashes = [], alpha = 1 }) {
    const { context } = this;
    context.save();
    Object.assign(context, { strokeStyle: css(colour), lineWidth: width, globalAlpha: alpha });
    if (width <= 1.5 && !dashes.length) context.lineCap = "butt";
    context.setLineDash(dashes);
    for (const [from, to] of segments) {
      context.beginPath();
      context.moveTo(from[0], from[1]);
      context.lineTo(to[0], to[1]);
      context.stroke();
    }
    context.restore();
  }

  disc(x, y, radius, paint) {
    this.context.beginPath();
    this.context.arc(x, y, radius, 0, 2 * Math.PI);
    this.paint(paint);
  }

  shape(corners, paint) {
    this.context.beginPath();
    for (const [x, y] of corners) this.context.lineTo(x, y);
    this.context.closePath();
    this.paint(paint);
  }

  paint({ fill, outline, width = 1 }) {
    const { context } = this;
    if (fill) {
      context.fillStyle = css(fill);
      context.fill();
    }
    if (outline) Object.assign(context, { strokeStyle: css(outline), lineWidth: width }).stroke();
  }

  text(text, x, y, { colour = "ink", size = 12, align = "start" } = {}) {
    const { context } = this;
    Object.assign(context, { font: `500 ${size}px ${FONT}`, lineWidth: 3 });
    Object.assign(context, { fillStyle: css(colour), strokeStyle: css("paper") });
    context.textAlign = align === "middle" ? "center" : align;
    context.strokeText(text, x, y);
    context.fillText(text, x, y);
  }
}

export class SvgPen extends Pen {
  constructor(width, height) {
    super();
    this.root = this.add("svg", { width, height, viewBox: `0 0 ${width} ${height}` }, null);
    this.root.setAttribute("font-family", FONT);
    this.frame = this.root;
  }

  within(top, width, height, draw) {
    this.frame = this.add("svg", { y: top, width, height });
    draw();
    this.frame = this.root;
  }

  lines(segments, { colour, width, dashes = [], alpha = 1 }) {
    if (!segments.length) return;
    const d = segments.map((ends) => `M${ends.map(short).join("L")}`).join("");
    const style = { "stroke-dasharray": dashes.join(), "stroke-linecap": "round", opacity: alpha };
    this.add("path", { d, ...painted({ outline: colour, width }), ...style });
  }

  disc(x, y, radius, paint) {
    const [cx, cy, r] = short([x, y, radius]);
    this.add("circle", { cx, cy, r, ...painted(paint) });
  }

  shape(corners, paint) {
    this.add("polygon", { points: corners.map(short).join(" "), ...painted(paint) });
  }

  text(text, x, y, { colour = "ink", size = 12, align = "start" } = {}) {
    const place = { x, y: y + 0.35 * size, "font-size": size, "text-anchor": align };
    const paint = painted({ fill: colour, outline: "paper", width: 3 });
    this.add("text", { ...place, ...paint, "paint-order": "stroke" }).textContent = text;
  }

  add(tag, attributes, parent = this.frame) {
    const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes))
      if (value !== "") made.setAttribute(name, value);
    parent?.append(made);
    return made;
  }
}

function css(colour) {
  return theme.get(colour) ?? colour;
}

function painted({ fill, outline, width = 1 }) {
  const stroke = outline ? { stroke: css(outline), "stroke-width": width } : {};
  return { fill: fill ? css(fill) : "none", ...stroke };
}

function short(numbers) {
  return numbers.map((number) => Number(number.toFixed(2)));
}

function polygon(corners, firstDegrees, reach) {
  return Array.from({ length: corners }, (_, place) => {
    const angle = Math.PI * (firstDegrees / 180 + (2 * place) / corners);
    return [reach * Math.cos(angle), reach * Math.sin(angle)];
  });
}
