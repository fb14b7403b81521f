// A StageTrace holds one protocol's messages, output changes and local events in the stage that is
// in view.

import { localEventsOf } from "./local.js";

export class StageTrace {
  constructor(run, protocol, showsLayers = true) {
    const [flights, updates] = run.stage.traces[protocol];
    Object.assign(this, { run, protocol, result: run.stage.protocols[protocol] });
    Object.assign(this, { hasFlights: flights !== null, hasUpdates: updates !== null });
    this.everyFlight = inBundles(flightsOf(flights ?? [], run.stage, protocol));
    this.updates = (updates ?? []).map(([tick, node, look]) => ({ tick, node, look }));
    this.hasLocalEvents = run.stage.localEvents[protocol] !== null;
    this.localEvents = localEventsOf(run.stage.localEvents[protocol] ?? []);
    this.changes = changesOf(run.stage, protocol);
    this.changeTicks = sortedSet([
      ...this.updates.map(({ tick }) => tick),
      ...this.changes.flatMap(({ made, tick }) => [made, tick]).filter(Number.isFinite),
    ]);
    this.last = [
      ...this.everyFlight.filter(({ ticks }) => ticks).map(({ due }) => due),
      ...this.changeTicks,
    ].reduce((a, b) => Math.max(a, b), this.result.ticks);
    this.unit = unitOf(run.stage, protocol);
    this.hasLayerMail = this.everyFlight.some(({ kind }) => !kind);
    this.showLayers(showsLayers);
  }

  // Show or hide the messages that the layers send for themselves.
  showLayers(isShown) {
    this.flights = isShown ? this.everyFlight : this.everyFlight.filter(({ kind }) => kind);
    this.flying = null;
    this.eventTicks = sortedSet([
      ...this.changeTicks,
      ...this.flights.flatMap(({ sent, due }) => [sent, due - 1]),
      ...this.localEvents.flatMap(({ start, end }) => [start, end]).filter(Number.isFinite),
    ]);
  }

  // Return the nodes' outputs after a tick of the stage. Tick -1 gives the outputs before the
  // stage.
  looksAt(tick) {
    const final = this.run.looks[this.protocol];
    if (tick >= this.last || (tick >= 0 && !this.hasUpdates)) return final;
    const looks = new Map(final);
    for (const [node, look] of this.run.replaced[this.protocol]) {
      if (look) looks.set(node, look);
      else looks.delete(node);
    }
    // A crash takes the node's output with it, even if the node recovers within the stage.
    const crashes = new Map();
    for (const { tick: at, before } of this.changes)
      for (const [node, wasDown] of before.crashed ?? [])
        if (at <= tick && !wasDown) crashes.set(node, at);
    for (const node of crashes.keys()) looks.delete(node);
    for (const { tick: at, node, look } of this.updates)
      if (at <= tick && at >= (crashes.get(node) ?? 0)) looks.set(node, look);
    return looks;
  }

  // Return the last tick, up to a time, in which the network or an output changed.
  lastChangeBy(time) {
    if (time >= this.last) return this.last;
    return this.changeTicks.findLast((tick) => tick <= time) ?? -1;
  }

  get everyLook() {
    const { looks, replaced } = this.run;
    const ends = [...looks[this.protocol].values(), ...replaced[this.protocol].values()];
    return [...ends.filter(Boolean), ...this.updates.map(({ look }) => look)];
  }

  flyingAt(tick) {
    if (this.flying?.tick !== tick) {
      const flights = this.flights.filter(({ sent, due }) => sent <= tick && tick < due);
      this.flying = { tick, flights };
    }
    return this.flying.flights;
  }

  // Return the messages that could have influenced a node's output at a tick. These are the
  // protocol's messages from which a chain of messages reaches the node by that tick. Of a
  // message's copies, only the first to arrive counts.
  causesOf({ node, tick }) {
    const heardBy = new Map([[node, tick]]);
    const causes = new Set();
    const firstCopies = new Map();
    for (const flight of this.flights) {
      const key = `${flight.written} ${flight.from} ${flight.to} ${flight.text}`;
      if (flight.ticks && flight.kind && !(firstCopies.get(key)?.due <= flight.due))
        firstCopies.set(key, flight);
    }
    for (const flight of [...firstCopies.values()].sort((a, b) => b.written - a.written)) {
      if (!(flight.due <= heardBy.get(flight.to))) continue;
      causes.add(flight);
      heardBy.set(flight.from, Math.max(heardBy.get(flight.from) ?? 0, flight.written));
    }
    return causes;
  }
}

export function unitOf(stage, protocol) {
  const isSlow = stage.traces[protocol][0]?.some(([, , , , , ticks]) => ticks > 1);
  return stage.protocols[protocol].layers.length || isSlow ? "Tick" : "Round";
}

// Return a stage's changes. Each is made in one tick, and lands for a protocol in that `tick` or a
// later one. It never lands if the protocol fails first.
function changesOf(stage, protocol) {
  const { landings } = stage.protocols[protocol];
  return stage.made.map(([made, subjects, nodes, before, text], place) => {
    return { made, tick: landings[place] ?? Infinity, subjects, nodes, before, text };
  });
}

// Turn a stage's recorded messages into objects. A lost message has 0 ticks, and a message that a
// layer sends for itself has an empty kind. A resend points to the copy before it, and `written` is
// the tick of its first copy.
export function flightsOf(rows, stage, protocol) {
  const isReliable = stage.protocols[protocol].layers.includes("reliable");
  const changes = isReliable ? changesOf(stage, protocol) : [];
  const frames = new Map();
  return rows.map(([sent, from, to, text, kind, ticks]) => {
    const flight = { sent, from, to, text, kind, ticks, due: sent + (ticks || 1), written: sent };
    // The reliable layer writes "#" and its own number before each message that it carries.
    if (!isReliable || !text.startsWith("#")) return flight;
    const key = `${from} ${to} ${text}`;
    const copy = frames.get(key);
    if (copy && !changes.some((change) => renumbers(change, copy, sent))) {
      flight.resends = copy.sent === sent ? copy.resends : copy;
      flight.written = copy.written;
    }
    frames.set(key, flight);
    return flight;
  });
}

// Give each message its `place` among those of its link and tick, and their number as `among`.
function inBundles(flights) {
  const isBundled = (a, b) => a?.sent === b.sent && a.from === b.from && a.to === b.to;
  flights.forEach((flight, at) => {
    flight.place = isBundled(flights[at - 1], flight) ? flights[at - 1].place + 1 : 0;
  });
  for (let at = flights.length - 1; at >= 0; at--)
    flights[at].among = flights[at + 1]?.place ? flights[at + 1].among : flights[at].place + 1;
  return flights;
}

// Say whether a change made a link count its messages from 0 again, between a copy and a tick.
function renumbers({ tick, before }, { sent, from, to }, until) {
  const isEnd = (node) => node === from || node === to;
  const isRestarted = before.crashed?.some(([node]) => isEnd(node));
  const isRestored = before.links?.some(([u, v, , wasUp]) => isEnd(u) && isEnd(v) && !wasUp);
  return sent < tick && tick <= until && (isRestarted || isRestored);
}

function sortedSet(numbers) {
  return [...new Set(numbers)].sort((a, b) => a - b);
}
