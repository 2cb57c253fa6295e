// Building and updating elements. A string only ever becomes a text node, never markup.

/** These would turn round all the text after them, so that fault 3:41 reads 14:3. */
const DIRECTION_CONTROLS = /[\u202a-\u202e\u2066-\u2069]/g;

export const $ = (id) => document.getElementById(id);

/** An element. `key` names it for `patch`; `onclick` and `style` are properties. */
export const h = (tag, props, ...children) => fill(document.createElement(tag), props, children);

export const svg = (tag, props, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), props, children);

function fill(element, props, children) {
  for (const [name, value] of Object.entries(props ?? {})) {
    if (value === false || value === null || value === undefined) continue;
    if (name === "key") element.dataset.key = value;
    else if (name === "onclick") element.onclick = value;
    else if (name === "style") Object.assign(element.style, value);
    else element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...nodesOf(children));
  return element;
}

const speltOut = (text) =>
  String(text).replace(DIRECTION_CONTROLS, (each) => `\\u${each.charCodeAt(0).toString(16)}`);

function nodesOf(children) {
  return children
    .flat(Infinity)
    .filter((child) => child || child === 0)
    .map((child) => (child instanceof Node ? child : document.createTextNode(speltOut(child))));
}

const keyOf = (node) => node.dataset?.key;

/**
 * Give `parent` these children, keeping the elements that it already has, so that focus, scrolling
 * and a click in progress survive. An element with a key never turns into one with another.
 */
export function patch(parent, ...children) {
  const wanted = nodesOf(children);
  const keys = new Set(wanted.map(keyOf));
  const kept = new Map();
  for (const old of [...parent.childNodes]) {
    if (keyOf(old) === undefined) continue;
    if (keys.has(keyOf(old))) kept.set(keyOf(old), old);
    else old.remove();
  }
  let next = parent.firstChild;
  const dropNext = () => {
    const spare = next;
    next = next.nextSibling;
    spare.remove();
  };
  for (const node of wanted) {
    let old = kept.get(keyOf(node));
    kept.delete(keyOf(node));
    while (old && next && keyOf(next) === undefined) dropNext();
    if (!keyOf(node) && next && !keyOf(next) && next.nodeName === node.nodeName) old = next;
    if (old && old === next) next = next.nextSibling;
    else parent.insertBefore(old ?? node, next);
    if (old) update(old, node);
  }
  while (next) dropNext();
}

function update(old, node) {
  if (node.nodeType === Node.TEXT_NODE) {
    if (old.data !== node.data) old.data = node.data;
    return;
  }
  for (const name of old.getAttributeNames()) {
    if (!node.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of node.attributes) {
    if (old.getAttribute(name) === value) continue;
    // The Content-Security-Policy forbids the attribute, but not the property.
    if (name === "style") old.style.cssText = value;
    else old.setAttribute(name, value);
  }
  old.onclick = node.onclick;
  patch(old, [...node.childNodes]);
}
