import { find, say } from "./dom.js";

/** @import { Controls } from "./types.js" */

const mostBytes = 32 << 20;
const sliders = /** @type {const} */ (["snr_db", "doppler_hz", "quality"]);
const scheme = find("scheme", HTMLSelectElement);
const file = find("file", HTMLInputElement);
let pending = Promise.resolve();

/**
 * Requests go one after another, so that a slider's last position wins.
 * @param {string} route
 * @param {RequestInit} request
 * @param {string} subject
 */
function ask(route, request, subject) {
  pending = pending
    .then(() => fetch(route, request))
    .then(async (response) => say("refusal", response.ok ? "" : `${subject}: ${await response.text()}`))
    .catch(() => say("refusal", `${subject}: the link did not answer`));
}

/** @param {Partial<Controls>} values */
function change(values) {
  ask("api/controls", { method: "POST", body: JSON.stringify(values) }, "Not changed");
}

/** @param {File | undefined} picture */
function upload(picture) {
  if (!picture) return;
  if (picture.size > mostBytes) say("refusal", `${picture.name}: it is past the limit of 32 MB`);
  else ask(`api/picture?name=${encodeURIComponent(picture.name)}`, { method: "POST", body: picture }, picture.name);
}

for (const key of sliders) {
  const slider = find(key, HTMLInputElement);
  slider.addEventListener("input", () => change({ [key]: slider.valueAsNumber }));
}
scheme.addEventListener("change", () => change({ scheme: scheme.value }));
file.addEventListener("change", () => {
  upload(file.files?.[0]);
  file.value = "";
});
find("restore", HTMLButtonElement).addEventListener("click", () => ask("api/picture", { method: "DELETE" }, "Not changed"));
document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  event.preventDefault();
  upload(event.dataTransfer?.files[0]);
});

/** @param {Controls | undefined} controls */
export function showControls(controls) {
  find("controls", HTMLElement).hidden = !controls;
  if (!controls) return;
  say("snr_db-text", `${controls.snr_db} dB`);
  say("doppler_hz-text", `${controls.doppler_hz} Hz`);
  say("quality-text", `${controls.quality ?? (controls.air_time_ms ? `the best in ${controls.air_time_ms} ms` : "fixed")}`);
  find("restore", HTMLButtonElement).hidden = controls.uploaded === undefined;
  if (scheme.length === 0) scheme.append(...controls.schemes.map((name) => new Option(name)));
  if (document.activeElement !== scheme) scheme.value = controls.scheme;
  for (const key of sliders) {
    const slider = find(key, HTMLInputElement);
    if (document.activeElement !== slider) slider.valueAsNumber = controls[key] ?? 50;
  }
}
