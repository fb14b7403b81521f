// The View holds what the user has chosen to look at, and the state that is derived from that
// choice.

import { keysOf, Scale, usualKey } from "./colours.js";
import { Moment } from "./moment.js";
import { routesTowards } from "./routes.js";
import { StageTrace } from "./trace.js";

export class View {
  run = null;
  protocol = 0;
  // The selection is null, a link or a node. A node may come with one of its output changes, and
  // with the node that was selected before it.
  selection = null;
  // This says which nodes get a row in the space-time diagram: "active", "all" or "chosen".
  rows = "active";
  chosen = new Set();
  // For each protocol, this holds the output keys that colour and label the nodes. "" means the
  // default colour or the nodes' names, and null means no colour or no label.
  keyChoices = [];
  // This is the name of the node towards which routes are drawn, or null.
  towards = null;

  showsLayers = true;
  // The page sets this to a function that shows the stage with an index, paused at a time.
  goTo = null;

  show(place, protocol) {
    this.run.seek(place);
    const trace = new StageTrace(this.run, protocol, this.showsLayers);
    Object.assign(this, { protocol, trace, keys: keysOf(trace.everyLook), shownTick: null });
    this.others = new Map();
    this.hasRoutes = trace.everyLook.some((look) => look[3]);
    this.select(this.selection && { ...this.selection, update: null });
    this.recolour();
  }

  select(selection) {
    const isThere = (node) => node === undefined || node < this.run.count;
    this.selection = [selection?.node, ...(selection?.link ?? [])].every(isThere)
      ? selection
      : null;
    this.causes = selection?.update ? this.trace.causesOf(selection.update) : null;
  }

  showLayers(isShown) {
    this.showsLayers = isShown;
    this.trace.showLayers(isShown);
  }

  // Return the nodes towards which the protocol in view has recorded routes in this stage.
  get destinations() {
    const { names, count, hasAllRoutes, towards } = this.run;
    if (!this.hasRoutes) return [];
    const nodes = hasAllRoutes ? [...names.keys()] : [names.indexOf(towards)];
    return nodes.filter((node) => node >= 0 && node < count);
  }

  // Return the node towards which routes are drawn, or undefined if none are.
  get destination() {
    return this.destinations.find((node) => this.run.names[node] === this.towards);
  }

  // Return the routes that are drawn at this moment, or null.
  get routes() {
    const { destination, moment } = this;
    if (destination === undefined) return null;
    if (moment.routes?.destination !== destination)
      moment.routes = routesTowards(destination, moment);
    return moment.routes;
  }

  get keyChoice() {
    const initial = (key) => (key === "none" ? null : (key ?? ""));
    const { colour, label } = this.run.wanted;
    this.keyChoices[this.protocol] ??= { colour: initial(colour), label: initial(label) };
    return this.keyChoices[this.protocol];
  }

  recolour() {
    const [{ scheme }, looks] = [this.run, this.trace.everyLook];
    const known = (key) => (key === null || this.keys.includes(key) ? key : "");
    const [colour, label] = [this.keyChoice.colour, this.keyChoice.label].map(known);
    const key = colour === "" ? usualKey(scheme, looks) : colour;
    this.scale = typeof key === "string" ? new Scale(scheme, key, looks) : null;
    this.label = label;
  }

  // Return any protocol's moment in the round on the slider. The slider's end stands for the end of
  // the stage, also for a protocol that went on for longer than the one in view.
  momentOf(protocol) {
    if (protocol === this.protocol) return this.moment;
    if (!this.others.has(protocol))
      this.others.set(protocol, { trace: new StageTrace(this.run, protocol) });
    const other = this.others.get(protocol);
    const tick = other.trace.lastChangeBy(this.isOver ? Infinity : this.time);
    if (other.tick !== tick) Object.assign(other, { tick, moment: new Moment(other.trace, tick) });
    return other.moment;
  }

  // Move to a time in the stage. Return true if the network or the outputs need to be drawn again,
  // and false if only the messages have moved.
  setTime(time) {
    const { trace } = this;
    this.time = Math.min(time, trace.last);
    this.isOver = time >= trace.last;
    this.flying = trace.flyingAt(Math.floor(time));
    const tick = trace.lastChangeBy(time);
    if (tick === this.shownTick) return false;
    Object.assign(this, { shownTick: tick, moment: new Moment(trace, tick) });
    return true;
  }
}
