// This is the page's entry point. It connects the views and controls to a live run, or to the
// recording that is embedded in the page.

import { Camera } from "./camera.js";
import {
  findNode,
  followKeys,
  followTheme,
  showKeyMenus,
  showSliders,
  showTabs,
  showTip,
} from "./controls.js";
import { CostsView } from "./costs.js";
import { DiagramView } from "./diagram.js";
import { byId } from "./dom.js";
import { clamp, followGestures } from "./gestures.js";
import { Inspector } from "./inspector.js";
import { showLegend } from "./legend.js";
import { Live } from "./live.js";
import { MapView } from "./map.js";
import { CanvasPen, readTheme } from "./pens.js";
import { Player } from "./player.js";
import { Run } from "./run.js";
import { saveView } from "./saving.js";
import { showCaption, showTimeline } from "./timeline.js";
import { View } from "./view.js";

const view = new View();
const camera = new Camera(byId("map"));
const player = new Player(showClock, nextStage);
const inspector = new Inspector(view, inspect);
const views = {
  Network: new MapView(view, camera, select),
  Diagram: new DiagramView(view, camera, select),
  Costs: new CostsView(view, camera, pick),
};
let [shown, pointer, isStale, frameAsked] = [views.Network, null, true, false];
const whenReady =
  (action) =>
  (...given) =>
    view.run?.stage && action(...given);

function open(header) {
  const isSame = String(header.places) === String(camera.places.slice(0, header.places.length));
  view.run = new Run(header);
  camera.places = header.places;
  if (!isSame || view.protocol >= header.protocols.length) {
    Object.assign(view, { protocol: 0, selection: null, chosen: new Set(), keyChoices: [] });
    camera.fit();
  }
  document.title = `${header.title} · netmend`;
  byId("title").textContent = header.title;
}

function show(place, protocol = view.protocol) {
  // Panning by nothing gives a position on the screen to any nodes that have joined.
  camera.pan(0, 0);
  view.show(place, protocol);
  views.Diagram.fit();
  player.load(view.trace);
  const names = view.run.protocols.map(({ name }) => name);
  showTabs("protocols", names, protocol, (number) => show(view.run.at, number));
  showKeyMenus(view, () => {
    view.recolour();
    refresh();
  });
  showCaption(view);
  showTimeline(view.run, protocol, pick);
  inspect(view.selection);
}

// Show a stage, paused. If a check failed in that stage, switch to the protocol that failed.
function pick(wanted) {
  const place = clamp(wanted, 0, view.run.stages.length - 1);
  const failed = view.run.stages[place].protocols.findIndex((result) => !result.ok);
  show(place, failed < 0 ? view.protocol : failed);
  player.pause();
}

function nextStage() {
  const more = view.run.at < view.run.stages.length - 1;
  if (more) show(view.run.at + 1);
  return more;
}

function select(selection) {
  byId("error").textContent = "";
  inspect(selection && { ...selection, earlier: view.selection?.node });
}

function inspect(selection) {
  view.select(selection);
  if (selection?.update) player.pause(selection.update.tick);
  refresh();
}

function refresh() {
  const all = Object.values(views);
  showTabs("views", Object.keys(views), all.indexOf(shown), (place) => {
    shown = all[place];
    refresh();
  });
  Object.assign(byId("rows"), { value: view.rows }).parentNode.hidden = shown !== views.Diagram;
  byId("label").parentNode.hidden = shown !== views.Network;
  byId("colour").parentNode.hidden = shown === views.Costs;
  showLegend(shown.legend());
  isStale = true;
  showClock();
}

function showClock() {
  if (view.setTime(player.time) && shown.followsTime) isStale = true;
  inspector.show();
  showSliders(view, player.playing);
  if (player.playing) paint();
  else paintSoon();
}

function paintSoon() {
  if (!frameAsked) requestAnimationFrame(whenReady(paint));
  frameAsked = Boolean(view.run?.stage);
}

// Draw the view on two canvases: the still picture on one, and whatever moves on another above it.
function paint() {
  const penOn = (id) => new CanvasPen(byId(id), camera.width, camera.height);
  if (isStale) shown.drawStill(penOn("network"));
  shown.drawMoving(penOn("mail"));
  showTip(pointer && shown.tip(pointer), pointer);
  [isStale, frameAsked] = [false, false];
}

function moving(move) {
  return whenReady((...given) => {
    move(...given);
    isStale = true;
    paintSoon();
  });
}

// The server sends stages in bursts, and ends each burst by saying which changes are now running.
// The page then moves to the newest stage, unless the user is looking at an earlier one.
let known = 0;
function hear({ header, stage }) {
  if (header) {
    player.playing = false;
    open(header);
    [known, frameAsked] = [0, false];
  } else if (stage) {
    view.run.add(stage);
  } else {
    const { stages, at } = view.run;
    if (stages.length === known) return whenReady(() => inspector.show())();
    const following = at >= known - 1;
    if (following) pick(stages.length - 1);
    if (following && known) player.play();
    if (!following) showTimeline(view.run, view.protocol, pick);
    known = stages.length;
    refresh();
  }
}

function find({ target }) {
  const node = findNode(view.run, target.value);
  byId("error").textContent = node < 0 ? `there is no node ${target.value}` : "";
  if (node < 0 || !target.value) return;
  camera.centre(node);
  select({ node });
}

function save(format) {
  saveView(shown, camera, format, `netmend-stage-${view.run.stage.number}`);
}

readTheme(byId("network"));
followTheme(() => {
  readTheme(byId("network"));
  whenReady(refresh)();
});
new ResizeObserver(() => {
  camera.fit();
  whenReady(refresh)();
}).observe(byId("map"));
followGestures(byId("map"), {
  pan: moving((...by) => shown.pan(...by)),
  zoom: moving((...by) => shown.zoom(...by)),
  fit: moving(() => shown.fit()),
  click: whenReady((at) => shown.click(at)),
  hover: whenReady((at) => {
    pointer = at;
    paintSoon();
  }),
});
const toggle = whenReady(() => (player.playing ? player.pause() : player.play()));
const [step, back] = [() => player.step(), () => player.back()].map(whenReady);
followKeys({
  " ": toggle,
  ".": step,
  ",": back,
  ArrowLeft: whenReady(() => pick(view.run.at - 1)),
  ArrowRight: whenReady(() => pick(view.run.at + 1)),
  Escape: whenReady(() => inspect(null)),
});
for (const [id, onclick] of Object.entries({ play: toggle, step, back }))
  byId(id).onclick = onclick;
for (const format of ["svg", "png"]) byId(format).onclick = whenReady(() => save(format));
byId("speed").onchange = ({ target }) => Object.assign(player, { speed: Number(target.value) });
byId("round").oninput = whenReady(({ target }) => player.pause(Number(target.value)));
byId("round").onkeydown = whenReady((event) => {
  const halves = { ArrowUp: Math.floor(2 * view.time) + 1, ArrowDown: Math.ceil(2 * view.time) - 1 };
  if (!Object.hasOwn(halves, event.key)) return;
  event.preventDefault();
  player.pause(clamp(halves[event.key] / 2, 0, view.trace.last));
});
byId("stage").oninput = whenReady(({ target }) => pick(Number(target.value)));
byId("find").onchange = whenReady(find);
byId("rows").onchange = whenReady(({ target }) => {
  view.rows = target.value;
  views.Diagram.fit();
  refresh();
});

const recorded = JSON.parse(byId("recorded").textContent);
if (recorded) {
  open(recorded.header);
  for (const stage of recorded.stages) view.run.add(stage);
  byId("status").textContent = "replay";
  pick(recorded.stages.findIndex((stage) => !stage.ok));
} else {
  inspector.connect(new Live(hear), () => pick(view.run.stages.length - 1));
}
globalThis.netmend = { view, views, camera, player };
