// This module keeps the view in the URL's fragment, so that a reload or a link shows it again.
// Stages stand there by number, and protocols and nodes by name.

// Browsers limit how often a page may change its URL, so a long burst of changes, such as a drag,
// is written when it ends.
const WRITES_IN_A_BURST = 20;
const BURST_GAP_MS = 300;

export class Address {
  constructor(view, camera) {
    Object.assign(this, { view, camera, writes: 0, wanted: null, timer: null });
  }

  // Write the view into the URL. A `stage` of null follows the newest stage, and a `round` of null
  // is the stage's end.
  write({ name, stage, round }) {
    const { run, protocol, selection, keyChoice, rows, chosen, towards } = this.view;
    const nodes = (key, list) => list.map((node) => [key, run.names[node]]);
    const keyText = (role) => (keyChoice[role] === null ? "none" : keyChoice[role] || null);
    const pairs = [
      ["view", name],
      ["protocol", run.protocols[protocol].name],
      ["stage", stage],
      ["round", round === null ? null : Math.floor(100 * round) / 100],
      ["node", run.names[selection?.node]],
      ["output", selection?.update?.tick],
      ...nodes("link", selection?.link ?? []),
      ["colour", keyText("colour")],
      ["label", keyText("label")],
      // An empty name switches off the routes that --towards asked for.
      ["towards", towards ?? (run.towards === null ? null : "")],
      ["layers", this.view.showsLayers ? null : "hidden"],
      ["rows", rows === "active" ? null : rows],
      ...nodes("row", [...chosen]),
      ["zoom", this.camera.focus?.map((number) => Number(number.toPrecision(5)))],
    ];
    const wanted = `#${new URLSearchParams(pairs.filter(([, value]) => (value ?? null) !== null))}`;
    if (wanted === this.wanted) return;
    this.wanted = wanted;
    if (++this.writes <= WRITES_IN_A_BURST) this.flush();
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      if (this.writes > WRITES_IN_A_BURST) this.flush();
      this.writes = 0;
    }, BURST_GAP_MS);
  }

  flush() {
    try {
      history.replaceState(null, "", this.wanted);
    } catch (error) {
      // A page in a notebook's sandboxed frame has no URL that it may change.
      if (error.name !== "SecurityError") throw error;
    }
  }

  // Return what the URL asks for. Whatever it leaves out, or the run does not have, is undefined.
  read() {
    this.wanted = null;
    const [{ run }, given] = [this.view, new URLSearchParams(location.hash.slice(1))];
    const found = (index) => (index < 0 ? undefined : index);
    const number = (key) => (/^\d+(\.\d+)?$/.test(given.get(key)) ? +given.get(key) : undefined);
    const nodes = (key) =>
      given
        .getAll(key)
        .map((name) => run.names.indexOf(name))
        .filter((node) => node >= 0);
    const keys = ["colour", "label"]
      .filter((role) => given.has(role))
      .map((role) => [role, given.get(role) === "none" ? null : given.get(role)]);
    const [link, focus] = [nodes("link"), given.get("zoom")?.split(",").map(Number)];
    return {
      name: given.get("view"),
      protocol: found(run.protocols.findIndex(({ name }) => name === given.get("protocol"))),
      place: found(run.stages.findIndex((stage) => stage.number === number("stage"))),
      round: number("round"),
      node: nodes("node")[0],
      output: number("output"),
      link: link.length === 2 ? link : undefined,
      keys: Object.fromEntries(keys),
      towards: given.has("towards") ? given.get("towards") || null : run.towards,
      rows: ["all", "chosen"].find((rows) => rows === given.get("rows")),
      chosen: nodes("row"),
      showsLayers: given.get("layers") !== "hidden",
      focus: focus?.length === 3 && focus.every(Number.isFinite) ? focus : undefined,
    };
  }
}
