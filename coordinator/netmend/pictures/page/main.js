// This is the page's entry point. It connects the views and controls to a live run, or to the
// recording that is embedded in the page.

import { Address } from "./address.js";
import { Camera } from "./camera.js";
import {
  followKeys,
  followTheme,
  showKeyMenus,
  showRoutesMenu,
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
import { followSearch } from "./search.js";
import { scrollTimeline, showCaption, showTimeline } from "./timeline.js";
import { View } from "./view.js";

const view = new View();
const camera = new Camera(byId("map"));
const player = new Player(showClock, leaveStage);
const address = new Address(view, camera);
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
  camera.refit();
  view.show(place, protocol);
  views.Diagram.fit();
  views.Costs.reveal(place);
  player.load(view.trace);
  const names = view.run.protocols.map(({ name }) => name);
  showTabs("protocols", names, protocol, (number) => show(view.run.at, number));
  showKeyMenus(view, () => {
    view.recolour();
    showCaption(view);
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

function leaveStage(by) {
  const exists = view.run.at + by in view.run.stages;
  if (exists) show(view.run.at + by);
  return exists;
}

// Show the view that the URL describes. Without a stage there, show the one at `usualPlace`.
function showAddress(usualPlace) {
  const { name, protocol, place, round, node, output, link, ...rest } = address.read();
  if (Object.hasOwn(views, name)) shown = views[name];
  Object.assign(view, { protocol: protocol ?? view.protocol, rows: rest.rows ?? "active" });
  Object.assign(view, { chosen: new Set(rest.chosen), showsLayers: rest.showsLayers });
  byId("layers").checked = rest.showsLayers;
  Object.assign(view.keyChoice, rest.keys);
  view.towards = rest.towards;
  camera.look(rest.focus ?? null);
  if (place === undefined) pick(usualPlace);
  else show(place);
  const update = view.trace.updates.find((one) => one.node === node && one.tick === output);
  inspect(node === undefined ? link && { link } : { node, update });
  const isInStage = place !== undefined && round !== undefined;
  player.pause(isInStage ? Math.min(round, view.trace.last) : view.trace.last);
}

function writeAddress() {
  const { run, time, isOver } = view;
  const round = isOver || player.playing ? null : time;
  const isFollowing = inspector.live && round === null && run.at === run.stages.length - 1;
  address.write({ name: shownName(), stage: isFollowing ? null : run.stage.number, round });
}

function shownName() {
  return Object.keys(views).find((name) => views[name] === shown);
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
  byId("layers").parentNode.hidden = shown === views.Costs || !view.trace.hasLayerMail;
  byId("label").parentNode.hidden = shown !== views.Network;
  byId("colour").parentNode.hidden = shown === views.Costs;
  byId("towards").parentNode.hidden = shown !== views.Network || !view.destinations.length;
  showRoutesMenu(view, (name) => {
    view.towards = name;
    inspect(view.selection && { ...view.selection });
  });
  showLegend(shown.legend());
  // The caption and the legend may have taken some of the picture's room.
  if (camera.isResized) camera.refit();
  isStale = true;
  showClock();
}

function showClock() {
  if (view.setTime(player.time) && shown.followsTime) isStale = true;
  inspector.show();
  showSliders(view, player.playing);
  writeAddress();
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
    writeAddress();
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
    if (!known) showAddress(stages.length - 1);
    else if (following) pick(stages.length - 1);
    if (following && known) player.play();
    if (!following) showTimeline(view.run, view.protocol, pick);
    known = stages.length;
    refresh();
  }
}

function find(node) {
  camera.centre(node);
  if (shown === views.Diagram) shown.reveal(node);
  select({ node });
}

function save(format) {
  const { run, protocol, trace, time, isOver } = view;
  const round = isOver ? [] : [trace.unit.toLowerCase(), Math.floor(time)];
  const subject = [run.protocols[protocol].name, shownName().toLowerCase()];
  saveView(shown, camera, format, ["netmend", ...subject, "stage", run.stage.number, ...round]);
}

readTheme(byId("network"));
followTheme(() => {
  readTheme(byId("network"));
  whenReady(refresh)();
});
new ResizeObserver(() => {
  camera.refit();
  whenReady(refresh)();
}).observe(byId("map"));
new ResizeObserver(scrollTimeline).observe(byId("timeline"));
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
const zoomKey = (by) => moving(() => shown.zoom(by, camera.width / 2, camera.height / 2));
followKeys({
  " ": toggle,
  ".": step,
  ",": back,
  ArrowLeft: whenReady(() => pick(view.run.at - 1)),
  ArrowRight: whenReady(() => pick(view.run.at + 1)),
  "+": zoomKey(1.5),
  "-": zoomKey(1 / 1.5),
  0: moving(() => shown.fit()),
  Escape: whenReady(() => inspect(null)),
});
for (const [id, onclick] of Object.entries({ play: toggle, step, back }))
  byId(id).onclick = onclick;
for (const format of ["svg", "png"]) byId(format).onclick = whenReady(() => save(format));
byId("speed").onchange = ({ target }) => Object.assign(player, { speed: Number(target.value) });
byId("round").oninput = whenReady(({ target }) => player.pause(Number(target.value)));
byId("round").onkeydown = whenReady((event) => {
  const halves = {
    ArrowUp: Math.floor(2 * view.time) + 1,
    ArrowDown: Math.ceil(2 * view.time) - 1,
  };
  if (!Object.hasOwn(halves, event.key)) return;
  event.preventDefault();
  player.pause(clamp(halves[event.key] / 2, 0, view.trace.last));
});
byId("stage").oninput = whenReady(({ target }) => pick(Number(target.value)));
followSearch(view, find);
globalThis.onhashchange = whenReady(() => showAddress(view.run.at));
view.goTo = (place, time) => {
  if (place !== view.run.at) show(place);
  player.pause(Math.min(time, view.trace.last));
};
byId("layers").onchange = whenReady(({ target }) => {
  view.showLayers(target.checked);
  refresh();
});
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
  showAddress(recorded.stages.findIndex((stage) => !stage.ok));
} else {
  inspector.connect(new Live(hear), () => pick(view.run.stages.length - 1));
}
globalThis.netmend = { view, views, camera, player };
