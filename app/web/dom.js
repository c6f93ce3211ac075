// Elements, made so that text can only ever be text: nothing on this page parses a string as markup.

/**
 * Make an element: `h("a.button", {href}, "text", child)`.
 *
 * A key such as `onclick` adds a listener, and any other is an attribute.
 */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.className = classes.join(" ");
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (isGiven(value)) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, rest);
}

/** Replace the children. Lists are flattened, and null, undefined and false are left out. */
export function fill(element, ...children) {
  const fragment = document.createDocumentFragment();
  for (const child of children.flat(Infinity).filter(isGiven)) fragment.append(child);
  element.replaceChildren(fragment);
  return element;
}

function isGiven(value) {
  return value !== null && value !== undefined && value !== false;
}

/** Make a button that submits no form. `style` is its classes, such as ".primary". */
export function button(text, onclick, style = "") {
  return h(`button${style}`, { type: "button", onclick }, text);
}

/** Make a titled section, which a screen reader can jump to. */
export function card(title, ...children) {
  return h("section.card", { "aria-label": title }, h("h2", { tabindex: -1 }, title), children);
}

/** Fold content away under a summary. */
export function disclosure(summary, ...children) {
  return h("details", h("summary", summary), children);
}

/** Fold away content that may be large, and so is made only when it is first unfolded. */
export function lazyDisclosure(summary, content, isOpen = false) {
  const details = disclosure(summary);
  const build = () => details.append(h("div.stack", content()));
  if (isOpen) build();
  else details.addEventListener("toggle", build, { once: true });
  details.open = isOpen;
  return details;
}

/** Wrap a table so that it scrolls sideways on its own, by keyboard too. */
export function scrolling(label, table) {
  return h("div.scrolling", { tabindex: 0, role: "region", "aria-label": label }, table);
}

/** Make the top of a screen: where it lies, its title, and what can be done with it. */
export function heading({ trail = [], title, subtitle, actions }) {
  document.title = `${title} · Morrow`;
  const links = [["Your data", "#/"], ...trail].map(([text, href]) => h("a", { href }, text));
  return h(
    "header.heading",
    h(
      "div",
      h("nav.trail", { "aria-label": "Breadcrumb" }, links),
      h("h1", { tabindex: -1 }, title),
      subtitle,
    ),
    actions && h("div.row", actions),
  );
}

/** Tell a screen reader of a change that moved no focus. */
export function announce(text) {
  document.getElementById("announcer").textContent = text;
}

let lastId = 0;

/** Return an id that no other element has. */
export function newId() {
  return `part-${++lastId}`;
}
