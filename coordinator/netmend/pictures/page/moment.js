// A moment is the state of the network and of one protocol's outputs after one tick of a stage.

import { isLive, setMembers } from "./run.js";

export class Moment {
  constructor(trace, tick) {
    const { run } = trace;
    Object.assign(this, { run, links: run.links, crashed: run.crashed, count: run.count });
    this.muted = run.stage.muted;
    const later = run.stage.landed.filter(([at]) => at > tick);
    if (later.length) this.undo(later);
    this.looks = trace.looksAt(tick);
    this.structure = this.linksIn(this.looks);
    trace.earlier ??= claimsIn(run, trace.looksAt(-1));
    const { rebuilt } = run.stage;
    const isNew = ([u, v]) => !rebuilt && !trace.earlier.has(run.key(u, v));
    this.added = [...this.structure.values()].filter(isNew);
    this.removed = [...trace.earlier]
      .filter(([key, ends]) => !this.structure.has(key) && this.joins(...ends))
      .map(([, ends]) => ends);
  }

  joins(u, v) {
    return isLive(this.links.get(this.run.key(u, v)) ?? {}, this.crashed);
  }

  // Return the live links that the outputs name. An output may still name a link that has failed,
  // but that link is no part of the structure.
  linksIn(looks) {
    return new Map([...claimsIn(this.run, looks)].filter(([, ends]) => this.joins(...ends)));
  }

  // Undo these changes to the network. Each change carries the earlier state of whatever it
  // altered.
  undo(landed) {
    Object.assign(this, { links: new Map(this.links), crashed: new Set(this.crashed) });
    for (const [, , , before] of landed.toReversed()) {
      for (const [u, v, up] of before.links ?? []) {
        const key = this.run.key(u, v);
        if (up === null) this.links.delete(key);
        else this.links.set(key, { u, v, ...this.links.get(key), up });
      }
      setMembers(this.crashed, before.crashed ?? []);
      for (const [u, v, muted] of before.muted ?? [])
        this.muted = muted
          ? [...this.muted, [u, v]]
          : this.muted.filter(([a, b]) => a !== u || b !== v);
      this.count -= before.joined ?? 0;
    }
  }
}

function claimsIn(run, looks) {
  const links = new Map();
  for (const [u, [, , others]] of looks) for (const v of others) links.set(run.key(u, v), [u, v]);
  return links;
}
