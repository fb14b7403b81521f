// This class is the WebSocket connection to a live run. It reconnects by itself, and the server
// then sends the whole run again.

const RETRY_MS = 1000;

export class Live {
  constructor(onNews, onLost) {
    Object.assign(this, { onNews, onLost, waiting: [] });
    this.connect();
  }

  connect() {
    this.socket = new WebSocket(`ws://${location.host}/live${location.search}`);
    this.socket.onmessage = ({ data }) => {
      const news = JSON.parse(data);
      if (news.reply) this.waiting.shift()(news.reply);
      else this.onNews(news);
    };
    this.socket.onclose = () => {
      for (const resolve of this.waiting.splice(0)) resolve({ error: "the connection was lost" });
      this.onLost();
      setTimeout(() => this.connect(), RETRY_MS);
    };
  }

  // Send a command to the server and return its reply. Replies come in the order of the commands.
  async ask(command) {
    if (this.socket.readyState !== WebSocket.OPEN) return { error: "not connected" };
    this.socket.send(JSON.stringify(command));
    return new Promise((resolve) => this.waiting.push(resolve));
  }
}
