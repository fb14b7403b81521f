// This module tells dragging, zooming, clicking and hovering apart, and finds what is under the
// pointer.

// A pointer that moves by fewer pixels than this while it is pressed has clicked, not dragged.
const CLICK_SLIP = 5;

export function followGestures(surface, { pan, zoom, fit, click, hover }) {
  let dragged = 0;
  surface.onpointerdown = (event) => {
    dragged = 0;
    surface.setPointerCapture(event.pointerId);
  };
  surface.onpointermove = ({ buttons, movementX, movementY, offsetX, offsetY }) => {
    hover(buttons ? null : [offsetX, offsetY]);
    if (!buttons) return;
    dragged += Math.hypot(movementX, movementY);
    if (dragged >= CLICK_SLIP) pan(movementX, movementY);
  };
  surface.onpointerleave = () => hover(null);
  surface.onclick = (event) => dragged < CLICK_SLIP && click([event.offsetX, event.offsetY]);
  surface.ondblclick = fit;
  surface.onwheel = (event) => {
    event.preventDefault();
    zoom(Math.exp(-event.deltaY / 400), event.offsetX, event.offsetY);
  };
}

export function nearest(items, gapTo, reach) {
  let [best, least] = [null, reach];
  for (const item of items) {
    const gap = gapTo(item);
    if (gap < least) [best, least] = [item, gap];
  }
  return best;
}

export function gapBetween([ax, ay], [bx, by]) {
  return Math.hypot(bx - ax, by - ay);
}

export function gapToSegment([x, y], [from, to]) {
  const along = (x - from[0]) * (to[0] - from[0]) + (y - from[1]) * (to[1] - from[1]);
  return gapBetween([x, y], between(from, to, clamp(along / gapBetween(from, to) ** 2, 0, 1)));
}

export function between([ax, ay], [bx, by], share) {
  return [ax + share * (bx - ax), ay + share * (by - ay)];
}

export function clamp(value, least, most) {
  return Math.min(Math.max(value, least), most);
}
