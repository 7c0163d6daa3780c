// Making elements. Text is only ever added as text, so no name can become markup.

const SVG = "http://www.w3.org/2000/svg";

function filled(made, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...present(children));
  return made;
}

/** Flatten the parts, and drop those that a condition left out. */
export function present(parts) {
  return parts.flat(Infinity).filter((part) => part || part === 0);
}

export function element(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function shape(tag, attributes = {}, ...children) {
  return filled(document.createElementNS(SVG, tag), attributes, children);
}

export function button(text, onClick, label = text) {
  const made = element("button", { type: "button", class: "live", "aria-label": label }, text);
  made.addEventListener("click", onClick);
  return made;
}

export function link(kind, key, ...children) {
  return element("a", { href: `#${new URLSearchParams({ [kind]: key })}` }, children);
}

export function heading(text) {
  return element("h3", {}, text);
}

export function note(...children) {
  return element("p", { class: "note" }, children);
}

/** Copy a sentence of the page, with its links. */
export function quoted(source) {
  return [...(source?.cloneNode(true).childNodes ?? [])];
}
