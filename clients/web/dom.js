// Building and updating elements. Text only ever becomes text nodes, so no name can act as markup.

// Control codes, and the marks that reorder text, are spelt out as they are in the daemon's log.
const CONTROLS = /[\p{Cc}\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/gu;

export function printable(text) {
  return String(text).replace(CONTROLS, (control) => {
    const code = control.charCodeAt(0).toString(16);
    return code.length > 2 ? `\\u${code.padStart(4, "0")}` : `\\x${code.padStart(2, "0")}`;
  });
}

function nodesOf(children) {
  return children.flat(Infinity).filter((child) => child || child === 0)
    .map((child) => (child instanceof Node ? child : document.createTextNode(printable(child))));
}

// h("td.number", {title: "..."}, children...). An attribute that starts with -- is a CSS property.
export function h(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.className = classes.join(" ");
  for (const [key, value] of Object.entries(attributes ?? {})) {
    if (key.startsWith("--")) element.style.setProperty(key, value);
    else if (value !== undefined) element.setAttribute(key, value);
  }
  element.append(...nodesOf(children));
  return element;
}

function update(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (old.nodeName !== fresh.nodeName || old.nodeType === Node.TEXT_NODE) {
    old.replaceWith(fresh);
    return;
  }
  for (const key of old.getAttributeNames()) if (!fresh.hasAttribute(key)) old.removeAttribute(key);
  for (const { name, value } of fresh.attributes) {
    // The Content-Security-Policy allows styles to be set only as properties.
    if (name === "style") old.style.cssText = fresh.style.cssText;
    else old.setAttribute(name, value);
  }
  fill(old, [...fresh.childNodes]);
}

// Changes only what differs, so that focus, selection and a click under way outlast each update.
export function fill(parent, ...children) {
  const old = [...parent.childNodes];
  const fresh = nodesOf(children);
  fresh.forEach((node, i) => (i < old.length ? update(old[i], node) : parent.append(node)));
  old.slice(fresh.length).forEach((node) => node.remove());
}

export const find = (selector) => document.querySelector(selector);

// Clicks on whatever has the attribute, now or later.
export function onClick(parent, attribute, act) {
  parent.addEventListener("click", (event) => {
    const target = event.target.closest(`[${attribute}]`);
    if (target) act(target.getAttribute(attribute));
  });
}
