// A moment is the state of the network and of one protocol's outputs after one tick of a stage.
// It shows the network as that protocol has it, without the changes that still wait for it.

import { isLive, setMembers } from "./run.js";

export class Moment {
  constructor(trace, tick) {
    const { run } = trace;
    Object.assign(this, { run, links: run.links, crashed: run.crashed, count: run.count });
    // These list each muted [sender, receiver], and each slowed link as [u, v, ticks].
    Object.assign(this, { muted: run.stage.muted, slow: run.stage.slow });
    const later = trace.changes.filter((change) => change.tick > tick);
    this.waiting = later.filter(({ made }) => made <= tick);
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

  // Return a link as {u, v, weight, up}, or undefined if it does not exist yet.
  link(u, v) {
    return this.links.get(this.run.key(u, v));
  }

  joins(u, v) {
    return isLive(this.link(u, v) ?? {}, this.crashed);
  }

  isMuted(from, to) {
    return this.muted.some(([u, v]) => u === from && v === to);
  }

  // Return the ticks to which a link has been slowed, or 0 if it has not been.
  slowTicks(u, v) {
    return this.slow.find(([a, b]) => this.run.key(a, b) === this.run.key(u, v))?.[2] ?? 0;
  }

  isInStructure(u, v) {
    return this.structure.has(this.run.key(u, v));
  }

  // Return the live links that the outputs name. An output may still name a link that has failed,
  // but that link is no part of the structure.
  linksIn(looks) {
    return new Map([...claimsIn(this.run, looks)].filter(([, ends]) => this.joins(...ends)));
  }

  // Undo these changes to the network. Each change carries the earlier state of whatever it
  // altered.
  undo(changes) {
    Object.assign(this, { links: new Map(this.links), crashed: new Set(this.crashed) });
    for (const { before } of changes.toReversed()) {
      for (const [u, v, weight, up] of before.links ?? []) {
        const key = this.run.key(u, v);
        if (up === null) this.links.delete(key);
        else this.links.set(key, { u, v, weight, up });
      }
      setMembers(this.crashed, before.crashed ?? []);
      for (const [u, v, muted] of before.muted ?? [])
        this.muted = muted
          ? [...this.muted, [u, v]]
          : this.muted.filter(([a, b]) => a !== u || b !== v);
      for (const [u, v, ticks] of before.slow ?? []) {
        this.slow = this.slow.filter(([a, b]) => a !== u || b !== v);
        if (ticks) this.slow.push([u, v, ticks]);
      }
      this.count -= before.joined ?? 0;
    }
  }
}

function claimsIn(run, looks) {
  const links = new Map();
  for (const [u, [, , others]] of looks) for (const v of others) links.set(run.key(u, v), [u, v]);
  return links;
}
