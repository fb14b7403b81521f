// A StageTrace holds one protocol's messages and output changes in the stage that is in view.

export class StageTrace {
  constructor(run, protocol) {
    const [flights, updates] = run.stage.traces[protocol];
    Object.assign(this, { run, protocol, result: run.stage.protocols[protocol] });
    Object.assign(this, { hasFlights: flights !== null, hasUpdates: updates !== null });
    // A lost message has 0 ticks. A message that a layer sends for itself has an empty kind.
    this.flights = (flights ?? []).map(([sent, from, to, text, kind, ticks]) => {
      return { sent, from, to, text, kind, ticks, due: sent + (ticks || 1) };
    });
    this.updates = (updates ?? []).map(([tick, node, look]) => ({ tick, node, look }));
    // A change is made in one tick, and lands for this protocol in that tick or a later one. It
    // never lands if the protocol fails first.
    this.changes = run.stage.made.map(([made, subjects, nodes, before, text], place) => {
      return { made, tick: this.result.landings[place] ?? Infinity, subjects, nodes, before, text };
    });
    const changes = [
      ...this.updates.map(({ tick }) => tick),
      ...this.changes.flatMap(({ made, tick }) => [made, tick]).filter(Number.isFinite),
    ];
    this.last = [
      ...this.flights.filter(({ ticks }) => ticks).map(({ due }) => due),
      ...changes,
    ].reduce((a, b) => Math.max(a, b), this.result.ticks);
    this.changeTicks = sortedSet(changes);
    this.eventTicks = sortedSet([
      ...changes,
      ...this.flights.flatMap(({ sent, due }) => [sent, due - 1]),
    ]);
    const isTimed = this.result.layers.length || this.flights.some(({ ticks }) => ticks > 1);
    this.unit = isTimed ? "Tick" : "Round";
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
  // protocol's messages from which a chain of messages reaches the node by that tick.
  causesOf({ node, tick }) {
    const heardBy = new Map([[node, tick]]);
    const causes = new Set();
    for (const flight of this.flights.toReversed()) {
      if (!flight.ticks || !flight.kind || !(flight.due <= heardBy.get(flight.to))) continue;
      causes.add(flight);
      heardBy.set(flight.from, Math.max(heardBy.get(flight.from) ?? 0, flight.sent));
    }
    return causes;
  }
}

function sortedSet(numbers) {
  return [...new Set(numbers)].sort((a, b) => a - b);
}
