// This module says in the page's header whether the page is connected, and what the run is doing.

import { byId } from "./dom.js";

const CONNECTION_TROUBLES = {
  lost: "not connected: the coordinator has stopped or is out of reach; trying again…",
  silent: "the coordinator does not answer",
  replaced: "another run now has this port; open the new URL that it printed",
};

export function showTrouble(trouble) {
  setStatus(CONNECTION_TROUBLES[trouble], "bad");
}

export function showActivity({ running, holders, stepping }) {
  const changes = running ? `: ${running}` : "";
  if (holders) setStatus(`the round is held by ${holders}`, "bad");
  else if (stepping) {
    const where = stepping.round < 0 ? "before round 0" : `after round ${stepping.round}`;
    setStatus(`a console is stepping through stage ${stepping.stage}, ${where}${changes}`);
  } else setStatus(running ? `running${changes}` : "● live");
}

export function showError(text) {
  byId("error").textContent = text;
}

// A screen reader reads the status out whenever it is written, so it is written only if it is new.
function setStatus(textContent, className = "") {
  const status = byId("status");
  if (status.textContent !== textContent)
    Object.assign(status, { textContent, className, title: textContent });
}
