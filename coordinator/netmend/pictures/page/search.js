// This module is the field that finds a node by a part of its name. It ignores case and accents.

import { byId } from "./dom.js";

// Unicode does not split these letters into a plain letter and an accent.
const PLAIN_LETTERS = {
  ß: "ss",
  æ: "ae",
  œ: "oe",
  ø: "o",
  ł: "l",
  đ: "d",
  ð: "d",
  þ: "th",
  ı: "i",
};

// Call `onFound` with the best match when the user presses Enter, and with the next match on each
// further Enter.
export function followSearch(view, onFound) {
  const field = byId("find");
  let presses = 0;
  field.oninput = () => {
    presses = 0;
    byId("matches").textContent = "";
  };
  field.onkeydown = ({ key, isComposing }) => {
    const text = field.value.trim();
    if (key !== "Enter" || isComposing || !text || !view.run?.stage) return;
    const matches = matchesOf(view.run, text);
    const place = presses++ % matches.length;
    byId("error").textContent = matches.length ? "" : `there is no node ${text}`;
    byId("matches").textContent = matches.length ? `${place + 1} of ${matches.length}` : "no match";
    if (matches.length) onFound(matches[place]);
  };
}

// Return the nodes whose names contain the text. Those whose whole name matches come first.
export function matchesOf({ names, count }, text) {
  const [wanted, plain] = [plainText(text), names.slice(0, count).map(plainText)];
  const rank = (node) => (names[node] === text ? 0 : plain[node] === wanted ? 1 : 2);
  const matches = [...plain.keys()].filter((node) => plain[node].includes(wanted));
  return matches.sort((u, v) => rank(u) - rank(v));
}

function plainText(text) {
  const bare = text.normalize("NFKD").toLowerCase().replace(/\p{M}/gu, "");
  return bare.replace(/\P{ASCII}/gu, (letter) => PLAIN_LETTERS[letter] ?? letter);
}
