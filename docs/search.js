// The site's theme runs its search in a worker. This class changes that worker in two ways.
window.Worker = class extends Worker {
  // A page that is opened from the disk may not start a worker from a file, so the worker starts
  // from a copy of its text, which manual/mkdocs_hooks.py provides.
  constructor() {
    super(URL.createObjectURL(new Blob([window.searchWorkerText], { type: "text/javascript" })));
  }

  // The search would read the dashes of --fresh-random as "without". Ask for all its parts instead.
  postMessage(message) {
    if (typeof message.data !== "string") return super.postMessage(message);
    const allParts = (name) => name.replace(/-*([^-]+)-*/g, "+$1 ");
    super.postMessage({ ...message, data: message.data.replace(/\S*-\S*/g, allParts) });
  }
};
