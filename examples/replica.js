// This actor keeps a copy of one register on every node, and the write with the highest stamp wins.
// It sends exactly the same messages as replica.py.
//
//   netmend fuzz -p 'exec:node examples/replica.js' --seconds 5
//
// `request NODE VALUE` writes the register. A node stores each newer write that it hears of, and
// offers it to every neighbour until that neighbour acknowledges it. Each neighbour has a timer,
// whose name is the neighbour's id.

const [WRITE, ACK] = [0, 1];
const RETRY_TICKS = 10;
const DECLARATION = {
  version: 2,
  actor: true,
  messages: [
    ["Write", "stamp", "value"],
    ["Ack", "stamp"],
  ],
  tolerates: ["loss", "reorder", "duplicate"],
  assumes: { requests: ["red", "green"] },
  check: true,
};

let me, neighbours, latest;

function offer(neighbour) {
  return {
    send: [[neighbour, [WRITE, latest.stamp, latest.value]]],
    timers: [[neighbour, RETRY_TICKS]],
  };
}

function adopt(stamp, value, replies = []) {
  latest = { stamp, value };
  return {
    store: [["latest", latest]],
    records: [stamp],
    send: [...replies, ["all", [WRITE, stamp, value]]],
    timers: neighbours.map((neighbour) => [neighbour, RETRY_TICKS]),
    output: latest,
  };
}

// Each handler takes the request of its name, and returns the answer.
const handlers = {
  init(request) {
    me = request;
    return DECLARATION;
  },

  start({ storage }) {
    latest = new Map(storage).get("latest") ?? { stamp: 0, value: null };
    return { output: latest };
  },

  request({ value }) {
    // A stamp is a count of writes times n, plus the writer's id, so no two writes share one.
    return adopt((Math.floor(latest.stamp / me.n) + 1) * me.n + me.id, value);
  },

  message({ sender, message: [kind, stamp, value] }) {
    if (kind === ACK) return stamp === latest.stamp ? { timers: [[sender]] } : {};
    const replies = [[sender, [ACK, stamp]]];
    return stamp > latest.stamp ? adopt(stamp, value, replies) : { send: replies };
  },

  link({ neighbour, weight }) {
    if (weight === null) return { timers: [[neighbour]] };
    return latest.stamp ? offer(neighbour) : {};
  },

  timer({ name }) {
    return { ...offer(name), count: { retries: 1 } };
  },

  check({ nodes, links, history }) {
    const stamps = new Map(nodes.map(({ id, output }) => [id, output.stamp]));
    for (const [node, stamp] of history)
      if (stamps.get(node) < stamp) return { wrong: `node ${node} has forgotten write ${stamp}` };
    for (const [a, b] of links)
      if (stamps.get(a) !== stamps.get(b))
        return { wrong: `the neighbours ${a} and ${b} disagree` };
    return {};
  },
};

require("node:readline")
  .createInterface({ input: process.stdin })
  .on("line", (line) => {
    const request = JSON.parse(line);
    if (request.links) neighbours = request.links.map(([neighbour]) => neighbour);
    console.log(JSON.stringify(handlers[request.type](request)));
  });
