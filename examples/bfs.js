// This program keeps a dynamic BFS tree. It sends exactly the same messages as netmend's own `bfs`.
//
//   netmend run topozoo/Abilene -p 'exec:node examples/bfs.js' --churn 20
//
// A node keeps its distance as long as a neighbour offers one less, and takes a shorter one at once.
// Otherwise it withdraws its distance, and takes a new one only after the offer has stood a while.

const [OFFER, WITHDRAW] = [0, 1];
const DECLARATION = {
  problem: "bfs",
  interruptible: true,
  parameters: { root: { node: true, help: "the node that distances are measured from" } },
  messages: [["Offer", "distance", "to_parent"], ["Withdraw"]],
};
const ROUNDS_TO_HEAR_OF_PEERS = 2;

class Bfs {
  constructor({ id, parameters }) {
    this.isRoot = id === parameters.root;
    this.distance = this.isRoot ? 0 : null;
    this.parent = null;
    this.children = new Set();
    this.offers = new Map();
    // While the node has no distance, this holds the best offer and the round it may be taken in.
    this.awaited = null;
  }

  onRound({ round, links, mail, lost, gained }) {
    Object.assign(this, { round, answer: {} });
    for (const neighbour of lost) this.forget(neighbour);
    for (const [sender, message] of mail) this.hear(sender, message);
    const { distance, parent } = this;
    if (!this.isRoot) this.choose();
    const neighbours = links.map(([neighbour]) => neighbour);
    if (this.distance !== null) {
      const moved = this.parent === parent ? [] : [parent, this.parent];
      const isNews = (to) => this.distance !== distance || [...gained, ...moved].includes(to);
      const offer = (to) => [to, [OFFER, this.distance, to === this.parent]];
      this.answer.send = neighbours.filter(isNews).map(offer);
    } else if (distance !== null) {
      this.answer.send = neighbours.filter((to) => to !== parent).map((to) => [to, [WITHDRAW]]);
    }
    const children = [...this.children].sort((a, b) => a - b);
    return { ...this.answer, output: { parent: this.parent, children, distance: this.distance } };
  }

  hear(sender, [kind, distance, toParent]) {
    this.forget(sender);
    // If a child sent its offer before it heard this node withdraw, that offer is void too.
    if (kind === WITHDRAW || (toParent && this.distance === null)) return;
    this.offers.set(sender, distance);
    if (toParent) this.children.add(sender);
  }

  forget(neighbour) {
    this.offers.delete(neighbour);
    this.children.delete(neighbour);
  }

  get best() {
    return Math.min(...this.offers.values());
  }

  choose() {
    if (this.distance === null) {
      this.wait(1);
    } else if (this.best < this.distance) {
      this.attach();
    } else {
      for (const child of this.children) this.forget(child);
      this.distance = this.parent = null;
      this.wait(ROUNDS_TO_HEAR_OF_PEERS);
    }
  }

  // Take the best offer if one as good has stood for long enough. Otherwise start to wait.
  wait(rounds) {
    if (!this.offers.size) {
      this.awaited = null;
      this.answer.cancel_wake = true;
    } else if (!this.awaited || this.best > this.awaited.best) {
      this.awaited = { best: this.best, round: this.round + rounds };
      this.answer.wake_in = rounds;
    } else if (this.round >= this.awaited.round) {
      this.awaited = null;
      this.attach();
    }
  }

  attach() {
    const { best, offers } = this;
    this.distance = best + 1;
    if (offers.get(this.parent) !== best)
      this.parent = Math.min(...[...offers.keys()].filter((other) => offers.get(other) === best));
  }
}

let node;
require("node:readline")
  .createInterface({ input: process.stdin })
  .on("line", (line) => {
    const request = JSON.parse(line);
    if (request.type === "init") node = new Bfs(request);
    console.log(JSON.stringify(request.type === "init" ? DECLARATION : node.onRound(request)));
  });
