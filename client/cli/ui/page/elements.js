// Changes to the document. Whatever a user has named is only ever set as text.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// An unchanged text is left alone, so that a selection stays and a screen reader is silent.
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

// The element is hidden while it has no text.
export function notify(id, text) {
  setText(byId(id), text);
  byId(id).hidden = !text;
}

// Gives the list one child for each item, and keeps those that it has.
export function setChildren(list, items, make, fill) {
  while (list.children.length > items.length) list.lastChild.remove();
  items.forEach((item, k) => fill(list.children[k] ?? list.appendChild(make()), item));
  list.hidden = !items.length;
}

export function setPairs(list, pairs) {
  const make = () => element("div", {}, element("dt"), element("dd"));
  setChildren(list, pairs, make, (pair, [term, value]) => {
    setText(pair.firstChild, term);
    setText(pair.lastChild, value);
  });
}
