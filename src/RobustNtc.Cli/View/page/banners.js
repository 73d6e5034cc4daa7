// The banners that float over the page. One that was closed stays so until it has cleared, or has something else to say.

import { find, say } from "./dom.js";

/** @typedef {"status" | "warning" | "loss" | "refusal"} Name */

/** @type {Map<Name, {subject: string, closed: Set<string>}>} */
const banners = new Map();

/**
 * @param {Name} name
 * @param {string} text Empty takes the banner away.
 * @param {string} [subject] What it is about. Texts whose subjects differ only in their numbers count as the same.
 */
export function showBanner(name, text, subject = text) {
  const closed = (text && banners.get(name)?.closed) || new Set();
  subject = subject.replaceAll(/[-−]?[\d.]+/g, "");
  banners.set(name, { subject, closed });
  say(name, text);
  find(`${name}-banner`, HTMLElement).hidden = !text || closed.has(subject);
}

for (const name of /** @type {Name[]} */ (["status", "warning", "loss", "refusal"])) {
  find(`${name}-close`, HTMLButtonElement).addEventListener("click", () => {
    const banner = banners.get(name);
    banner?.closed.add(banner.subject);
    find(`${name}-banner`, HTMLElement).hidden = true;
  });
}
