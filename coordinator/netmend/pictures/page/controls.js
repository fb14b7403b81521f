// This module shows the page's tabs, menus, sliders and tooltip, and handles its keys and theme.

import { button, byId, element, shortened } from "./dom.js";

const PRESSED_BY_SPACE = "button, select, summary, [type=checkbox]";

// Show a row of tabs. Tabs that are there already stay, so that they keep the focus.
export function showTabs(id, labels, chosen, onPick) {
  const tabs = byId(id).children;
  if (tabs.length !== labels.length || labels.some((text, at) => tabs[at].textContent !== text))
    byId(id).replaceChildren(...labels.map((label, place) => button(() => onPick(place), label)));
  for (const [place, tab] of [...tabs].entries()) tab.ariaPressed = place === chosen;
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

export function showRoutesMenu({ run, destinations, destination }, onPick) {
  const menu = byId("towards");
  const names = destinations.map((node) => run.names[node]);
  names.sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
  const texts = ["no node", ...names.map((name) => shortened(name, 24))];
  // Entries that are there already stay, so that an open menu is not disturbed.
  if (menu.length !== texts.length || texts.some((text, at) => menu[at].textContent !== text))
    menu.replaceChildren(...texts.map((text) => element("option", "", text)));
  menu.selectedIndex = 1 + names.indexOf(run.names[destination]);
  menu.onchange = () => onPick(names[menu.selectedIndex - 1] ?? null);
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
  tip.style.top = `${Math.min(at[1] + 40, clientHeight - tip.offsetHeight - 4)}px`;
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

// Call the action of each key, unless the control that has the focus needs that key.
export function followKeys(actions) {
  // Space presses a control that the keyboard has reached, but not one that was merely clicked.
  let usesPointer = false;
  document.onkeydown = (event) => {
    const { key, target } = event;
    if (key === "Tab") usesPointer = false;
    if (event.ctrlKey || event.metaKey || event.altKey || event.defaultPrevented) return;
    if (target.matches("input:not([type=range], [type=checkbox]), textarea")) {
      if (key === "Escape") target.blur();
      return;
    }
    const isPressed = key === " " && target.matches(PRESSED_BY_SPACE) && !usesPointer;
    if (isPressed || !Object.hasOwn(actions, key)) return;
    event.preventDefault();
    // Firefox would still press the control when Space is released.
    if (key === " ") target.blur();
    actions[key]();
  };
  document.onpointerdown = () => {
    usesPointer = true;
  };
}
