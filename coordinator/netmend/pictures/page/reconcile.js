// This module updates a part of the page in place. An element that stays on the page keeps its
// focus, its scroll position and the text that the user has typed into it.

const HANDLERS = ["onclick", "onkeydown", "onsubmit"];

// Make the children of `parent` look like `wanted`, and reuse each child that has the same identity.
export function reconcile(parent, wanted) {
  const unused = Map.groupBy(parent.childNodes, identityOf);
  const children = wanted.map((fresh) => {
    const old = unused.get(identityOf(fresh))?.shift();
    if (old) copyInto(old, fresh);
    return old ?? fresh;
  });
  for (const old of [...unused.values()].flat()) old.remove();
  for (const [place, child] of children.entries()) {
    const present = parent.childNodes[place] ?? null;
    if (present !== child) parent.insertBefore(child, present);
  }
}

// Give an element an identity, so that it is never mistaken for another one of its type.
export function keyed(key, made) {
  made.dataset.key = key;
  return made;
}

function identityOf({ nodeName, dataset, className, textContent }) {
  return `${nodeName} ${dataset?.key ?? (nodeName === "BUTTON" ? textContent : className)}`;
}

// A field's initial text is an attribute, which the browser ignores once the user has typed.
function copyInto(old, fresh) {
  if (old.nodeType === Node.TEXT_NODE) {
    if (old.data !== fresh.data) old.data = fresh.data;
    return;
  }
  for (const name of old.getAttributeNames())
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes)
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  for (const name of HANDLERS) old[name] = fresh[name];
  reconcile(old, [...fresh.childNodes]);
}
