// This module shows the page's tabs, menus, sliders and tooltip, and handles its keys and theme.

import { button, byId, element, shortened } from "./dom.js";

export function showTabs(id, labels, chosen, onPick) {
  const tabs = labels.map((label, place) => button(() => onPick(place), label));
  for (const [place, tab] of tabs.entries()) tab.ariaPressed = place === chosen;
  byId(id).replaceChildren(...tabs);
}

export function showKeyMenus({ keys, keyChoice, scale, label }, onChange) {
  const menu = (role, fixed, now) => {
    const choices = [...fixed, ...keys.map((key) => [key, shortened(key, 24)])];
    byId(role).replaceChildren(...choices.map(([, text]) => element("option", "", text)));
    byId(role).selectedIndex = choices.findLastIndex(([key]) => key === now);
    byId(role).onchange = ({ target }) => {
      keyChoice[role] = choices[target.selectedIndex][0];
      onChange();
    };
  };
  const nothing = [null, "nothing"];
  menu("colour", [nothing], scale?.key ?? null);
  menu("label", [["", "name"], nothing], label);
}

export function showSliders({ run, trace, time }, isPlaying) {
  byId("play").textContent = isPlaying ? "Pause" : "Play";
  byId("round-label").textContent = `${trace.unit} ${Math.floor(time)} of ${trace.last}`;
  byId("stage-label").textContent = `Stage ${run.stage.number} of ${run.stages.at(-1).number}`;
  Object.assign(byId("round"), { max: trace.last, value: time });
  Object.assign(byId("stage"), { max: run.stages.length - 1, value: run.at });
}

export function showTip(text, at) {
  const [tip, { clientWidth, clientHeight }] = [byId("tip"), byId("map")];
  Object.assign(tip, { hidden: !text, textContent: text ?? "" });
  if (!text) return;
  tip.style.left = `${Math.max(0, Math.min(at[0] + 14, clientWidth - tip.offsetWidth - 4))}px`;
  tip.style.top = `${Math.min(at[1] + 16, clientHeight - tip.offsetHeight - 4)}px`;
}

export function findNode({ names, count }, text) {
  const [wanted, lower] = [text.toLowerCase(), names.slice(0, count).map((n) => n.toLowerCase())];
  return lower.includes(wanted)
    ? lower.indexOf(wanted)
    : lower.findIndex((n) => n.includes(wanted));
}

export function followTheme(onChange) {
  const dark = matchMedia("(prefers-color-scheme: dark)");
  dark.onchange = onChange;
  byId("theme").onclick = () => {
    const { style } = document.documentElement;
    const isDark = style.colorScheme ? style.colorScheme === "dark" : dark.matches;
    style.colorScheme = isDark ? "light" : "dark";
    onChange();
  };
}

export function followKeys(actions) {
  document.onkeydown = (event) => {
    const typing = event.key === " " ? "input, select, button" : "input, select";
    if (!Object.hasOwn(actions, event.key) || event.target.matches(typing)) return;
    event.preventDefault();
    actions[event.key]();
  };
}
