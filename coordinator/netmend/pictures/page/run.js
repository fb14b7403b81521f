// A Run holds the recorded stages, and rebuilds the state of the network after any one of them.

export class Run {
  constructor(header) {
    Object.assign(this, header, { stages: [], firstCount: header.names.length });
    // For each protocol, this numbers the kinds of message in the order of their first use.
    this.kinds = this.protocols.map(() => new Map());
    // This holds the questions that a live page has put to `why`, with their answers.
    this.asked = new Map();
    this.forget();
  }

  add(stage) {
    this.stages.push(stage);
    this.kinds.forEach((kinds, protocol) => {
      for (const [, , , , kind] of stage.traces[protocol][0] ?? [])
        if (kind && !kinds.has(kind)) kinds.set(kind, kinds.size);
    });
    for (const [name, place] of stage.joined) {
      this.names.push(name);
      this.places.push(place);
    }
  }

  forget() {
    Object.assign(this, { at: -1, count: this.firstCount, links: new Map(), crashed: new Set() });
    // For each protocol, a map gives each node's output as a look, which colours.js describes.
    this.looks = this.protocols.map(() => new Map());
  }

  get stage() {
    return this.stages[this.at];
  }

  key(u, v) {
    return Math.min(u, v) * this.capacity + Math.max(u, v);
  }

  // Move to the stage with this index. Each stage holds only what changed, so going back means
  // applying the stages again from the start.
  seek(place) {
    if (place < this.at) this.forget();
    while (this.at < place) this.apply(this.stages[++this.at]);
  }

  apply(stage) {
    this.count += stage.joined.length;
    for (const [u, v, weight, up] of stage.links)
      this.links.set(this.key(u, v), { u, v, weight, up });
    if (stage.rebuilt) this.crashed.clear();
    setMembers(this.crashed, stage.nodes);
    const stopped = stage.nodes.filter(([, crashed]) => crashed).map(([node]) => [node]);
    // Keep the outputs that this stage replaces, so that its earlier rounds can be shown.
    this.replaced = stage.protocols.map(({ outputs }, number) => {
      const looks = this.looks[number];
      if (stage.rebuilt) looks.clear();
      return new Map(
        [...outputs, ...stopped].map(([node, look]) => {
          const before = looks.get(node);
          if (look) looks.set(node, look);
          else looks.delete(node);
          return [node, before];
        }),
      );
    });
  }
}

export function isLive({ u, v, up }, crashed) {
  return up && !crashed.has(u) && !crashed.has(v);
}

// Add items to a set or remove them. Each pair holds an item, and whether it belongs in the set.
export function setMembers(set, pairs) {
  for (const [item, isMember] of pairs) isMember ? set.add(item) : set.delete(item);
}
