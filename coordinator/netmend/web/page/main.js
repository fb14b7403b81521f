// Wires the parts together, for a live network or for the recording in the page.

import { Camera } from "./camera.js";
import { button, byId } from "./dom.js";
import { showInspector, showMail } from "./inspector.js";
import { Live } from "./live.js";
import { Painter } from "./painter.js";
import { Player } from "./player.js";
import { Story } from "./story.js";
import { showCaption, showTimeline } from "./timeline.js";

const view = { story: null, protocol: 0, selection: null, live: null };
const camera = new Camera(byId("map"), redraw, select);
const painter = new Painter(byId("network"), byId("mail"), camera);
const player = new Player(showClock, nextStage);
let frameAsked = false;

function open(header) {
  const samePlaces = JSON.stringify(header.places) === JSON.stringify(camera.places);
  view.story = new Story(header);
  if (!samePlaces || view.protocol >= header.protocols.length) {
    Object.assign(view, { protocol: 0, selection: null });
    camera.fit(header.places);
  }
  document.title = `${header.title} · netmend`;
  byId("title").textContent = header.title;
}

function show(place, protocol = view.protocol) {
  const { story } = view;
  story.seek(place);
  const failed = story.stage.protocols.findIndex((result) => !result.ok);
  view.protocol = protocol < 0 ? (failed < 0 ? view.protocol : failed) : protocol;
  player.load(story.stage.protocols[view.protocol].rounds, story.mailByRound(view.protocol));
  const tabs = story.protocols.map(({ name }, number) =>
    Object.assign(
      button(() => show(story.at, number), name),
      { ariaPressed: number === view.protocol },
    ),
  );
  byId("protocols").replaceChildren(...tabs);
  showCaption(story, view.protocol);
  showTimeline(story, view.protocol, pick);
  inspect(view.selection);
}

// A stage with a failed check opens on the protocol that failed.
function pick(place) {
  show(Math.min(Math.max(place, 0), view.story.stages.length - 1), -1);
  player.pause();
}

function nextStage() {
  const more = view.story.at < view.story.stages.length - 1;
  if (more) show(view.story.at + 1);
  return more;
}

function select(x, y) {
  const { story, selection } = view;
  if (!story?.stage) return;
  const node = camera.nodeAt(x, y);
  const link = camera.linkAt(x, y, story.links.values());
  byId("error").textContent = "";
  inspect(node === null ? link && { link: [link.u, link.v] } : { node, earlier: selection?.node });
}

function inspect(selection) {
  view.selection = selection;
  showInspector(view.story, selection, view.live && ask);
  showClock();
  redraw();
}

async function ask(...command) {
  const changes = command[0] !== "logs";
  if (changes) pick(view.story.stages.length - 1);
  const { error, lines = [] } = await view.live.ask(command);
  if (changes) byId("error").textContent = error ?? "";
  return lines;
}

function redraw() {
  if (frameAsked) return;
  frameAsked = true;
  requestAnimationFrame(() => {
    frameAsked = false;
    if (!view.story?.stage) return;
    painter.drawNetwork(view.story, view.protocol, view.selection);
    showClock();
  });
}

function showClock() {
  const { story } = view;
  if (!story?.stage) return;
  const time = Math.min(player.time, player.rounds);
  painter.drawMail(player.messages, time % 1);
  showMail(story, view.selection, player.messages);
  byId("play").textContent = player.playing ? "Pause" : "Play";
  byId("round-label").textContent = `Round ${Math.floor(time)} of ${player.rounds}`;
  byId("stage-label").textContent = `Stage ${story.stage.number} of ${story.stages.at(-1).number}`;
  Object.assign(byId("round"), { max: player.rounds, value: time });
  Object.assign(byId("stage"), { max: story.stages.length - 1, value: story.at });
}

// Stages come in bursts, each ended by word of what is running. The view follows unless it looks back.
let known = 0;
function hear({ header, stage, running }) {
  if (header) {
    open(header);
    known = 0;
  } else if (stage) {
    view.story.stages.push(stage);
  } else {
    const { stages, at } = view.story;
    byId("status").textContent = running ? `running: ${running}` : "● live";
    if (stages.length === known) return;
    const following = at >= known - 1;
    if (following) pick(stages.length - 1);
    if (following && known) player.play();
    if (!following) showTimeline(view.story, view.protocol, pick);
    known = stages.length;
    showClock();
  }
}

function retheme() {
  painter.readTheme();
  redraw();
}

const dark = matchMedia("(prefers-color-scheme: dark)");
dark.onchange = retheme;
byId("theme").onclick = () => {
  const { style } = document.documentElement;
  style.colorScheme = (style.colorScheme ? style.colorScheme === "dark" : dark.matches)
    ? "light"
    : "dark";
  retheme();
};
byId("play").onclick = () => (player.playing ? player.pause() : player.play());
byId("step").onclick = () => player.step();
byId("speed").onchange = ({ target }) => Object.assign(player, { speed: Number(target.value) });
byId("round").oninput = ({ target }) => player.pause(Number(target.value));
byId("stage").oninput = ({ target }) => pick(Number(target.value));
byId("find").onchange = ({ target }) => {
  const wanted = target.value.toLowerCase();
  const names = view.story.names.map((name) => name.toLowerCase());
  const node = names.includes(wanted)
    ? names.indexOf(wanted)
    : names.findIndex((name) => name.includes(wanted));
  byId("error").textContent = node < 0 ? `there is no node ${target.value}` : "";
  if (node < 0 || !wanted) return;
  camera.centre(node);
  inspect({ node, earlier: view.selection?.node });
};
document.onkeydown = (event) => {
  const action = {
    " ": () => byId("play").click(),
    ".": () => player.step(),
    ArrowLeft: () => pick(view.story.at - 1),
    ArrowRight: () => pick(view.story.at + 1),
    Escape: () => inspect(null),
  }[event.key];
  if (
    !action ||
    !view.story?.stage ||
    event.target.matches(event.key === " " ? "input, select, button" : "input, select")
  )
    return;
  event.preventDefault();
  action();
};

const recorded = JSON.parse(byId("recorded").textContent);
if (recorded) {
  open(recorded.header);
  view.story.stages = recorded.stages;
  byId("status").textContent = "replay";
  pick(recorded.stages.findIndex((stage) => !stage.ok));
} else {
  view.live = new Live(hear, () => Object.assign(byId("status"), { textContent: "reconnecting…" }));
}
globalThis.netmend = { view, camera, player };
