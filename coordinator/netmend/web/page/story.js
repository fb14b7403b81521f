// The stages of a run, and the state of the network after any one of them.

export class Story {
  constructor(header) {
    Object.assign(this, header);
    this.stages = [];
    this.forget();
  }

  forget() {
    this.at = -1;
    this.links = new Map();
    this.crashed = new Set();
    this.structures = this.protocols.map(() => new Map());
    this.outputs = this.protocols.map(() => new Map());
  }

  get stage() {
    return this.stages[this.at];
  }

  key(u, v) {
    return Math.min(u, v) * this.names.length + Math.max(u, v);
  }

  isLive({ u, v, up }) {
    return up && !this.crashed.has(u) && !this.crashed.has(v);
  }

  // Stages are differences, so going back means starting over.
  seek(place) {
    if (place < this.at) this.forget();
    while (this.at < place) this.apply(this.stages[++this.at]);
  }

  apply(stage) {
    for (const [u, v, weight, up] of stage.links)
      this.links.set(this.key(u, v), { u, v, weight, up });
    if (stage.rebuilt) this.crashed.clear();
    for (const [node, crashed] of stage.nodes) this.crashed[crashed ? "add" : "delete"](node);
    stage.protocols.forEach((result, number) => {
      const structure = this.structures[number];
      if (stage.rebuilt) structure.clear();
      for (const [u, v] of result.removed) structure.delete(this.key(u, v));
      for (const [u, v] of result.added) structure.set(this.key(u, v), [u, v]);
      for (const [node, text] of result.outputs) this.outputs[number].set(node, text);
    });
  }

  // One protocol's messages in this stage, by the round in which they were sent.
  mailByRound(protocol) {
    const rounds = new Map();
    for (const [number, round, from, to, text] of this.stage.mail ?? []) {
      if (number !== protocol) continue;
      if (!rounds.has(round)) rounds.set(round, []);
      rounds.get(round).push({ from, to, text });
    }
    return rounds;
  }
}
