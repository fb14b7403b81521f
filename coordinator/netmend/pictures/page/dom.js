// These helpers build HTML elements and format text. Text is always inserted as text, never as
// markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

export function button(onclick, ...children) {
  return Object.assign(element("button", "", ...children), { type: "button", onclick });
}

export function counted(number, noun) {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
}

export function shortened(text, most = 48) {
  return text.length > most ? `${text.slice(0, most)}…` : text;
}

// Return evenly spaced whole numbers from 0 to `last` to label an axis, in at most `most` steps.
export function roundNumbers(last, most) {
  const unit = 10 ** Math.max(0, Math.floor(Math.log10(last / most)));
  const step = [1, 2, 5, 10].map((times) => times * unit).find((one) => last / one <= most) ?? unit;
  return Array.from({ length: Math.floor(last / step) + 1 }, (_, place) => place * step);
}
