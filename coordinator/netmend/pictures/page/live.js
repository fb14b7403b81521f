// This class is the WebSocket connection to a live run. It reconnects by itself, and the server
// then sends the whole run again.

import { showActivity, showError, showTrouble } from "./status.js";

const RETRY_MS = 500;
const SILENCE_MS = 4000;
const BLOCKED_BY_MUTE = "the stage cannot end while `mute ";

export class Live {
  // `onNews` gets the header, each stage, and the status that ends each burst of those.
  constructor(onNews) {
    Object.assign(this, { onNews, waiting: [], stepping: null });
    this.connect();
  }

  connect() {
    this.burst = [];
    this.socket = new WebSocket(`ws://${location.host}/live${location.search}`);
    this.socket.onopen = () => showError("");
    this.socket.onmessage = ({ data }) => this.receive(JSON.parse(data));
    this.socket.onclose = () => {
      clearTimeout(this.silence);
      for (const resolve of this.waiting.splice(0)) resolve({ error: "the connection was lost" });
      showTrouble("lost");
      setTimeout(() => this.retry(), RETRY_MS);
    };
  }

  // A WebSocket does not say why it was refused, so a plain request finds out who has the port.
  async retry() {
    const answer = await fetch(`/${location.search}`, { method: "HEAD" }).catch(() => null);
    if (answer?.ok) this.connect();
    else if (answer?.status === 403) showTrouble("replaced");
    else setTimeout(() => this.retry(), RETRY_MS);
  }

  // A burst is passed on only when it is whole, so the page never acts on half of one.
  receive(news) {
    clearTimeout(this.silence);
    this.silence = setTimeout(() => showTrouble("silent"), SILENCE_MS);
    if (news.reply) return this.waiting.shift()(news.reply);
    if (news.header) this.names = [...news.header.names];
    if (news.stage) this.rewordAdvice(news.stage);
    this.burst.push(news);
    if (news.header || news.stage) return;
    this.stepping = news.stepping;
    showActivity(news);
    for (const item of this.burst.splice(0)) this.onNews(item);
  }

  // If a muted link blocks a stage, the checker advises a console command. The page has a button.
  rewordAdvice({ joined, protocols }) {
    this.names.push(...joined.map(([name]) => name));
    for (const { witness } of protocols) {
      if (!witness?.message.startsWith(BLOCKED_BY_MUTE) || !witness.links.length) continue;
      const direction = witness.links[0].map((node) => this.names[node]).join(" → ");
      witness.message =
        `the stage cannot end while ${direction} is muted, since reliable links keep trying; ` +
        `select that link and press “Unmute ${direction}”`;
    }
  }

  // Send a command to the server and return its reply. Replies come in the order of the commands.
  async ask(command) {
    if (this.socket.readyState !== WebSocket.OPEN)
      return { error: "nothing was changed, because the page is not connected" };
    this.socket.send(JSON.stringify(command));
    return new Promise((resolve) => this.waiting.push(resolve));
  }
}
