// Finds the page's elements by their ids, with their types checked.

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} kind
 */
export function find(id, kind) {
  const element = document.getElementById(id);
  if (!(element instanceof kind)) throw new Error(`the page has no ${id}`);
  return element;
}

/**
 * Text only ever enters the page as text.
 * @param {string} id
 * @param {string} text
 */
export function say(id, text) {
  const element = find(id, HTMLElement);
  if (element.textContent !== text) element.textContent = text;
}

/** @param {string} id Of a canvas. */
export function pen(id) {
  return /** @type {CanvasRenderingContext2D} */ (find(id, HTMLCanvasElement).getContext("2d"));
}
