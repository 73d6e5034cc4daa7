// The emulator's controls. The program holds their values: this page sends what its user changes, and shows what the program says,
// so that every open page agrees.

import { find, say } from "./dom.js";
import { call } from "./requests.js";

/** @import { Controls, Result } from "./types.js" */

const maxUploadBytes = 32 << 20;

/** By the key that each one sets. */
const sliders = {
  snr_db: find("snr_db", HTMLInputElement),
  doppler_hz: find("doppler_hz", HTMLInputElement),
  quality: find("quality", HTMLInputElement),
  air_time_ms: find("budget", HTMLInputElement),
};
const holdQuality = find("hold-quality", HTMLInputElement);
const holdAirTime = find("hold-air-time", HTMLInputElement);
const scheme = find("scheme", HTMLSelectElement);
const file = find("file", HTMLInputElement);
const restore = find("restore", HTMLButtonElement);

// Requests go one after another, so that a slider's last position wins.
let queue = Promise.resolve();
let asked = 0;
let answered = 0;

/** @type {Controls | undefined} */
let lastKnown;

/** @type {HTMLInputElement | undefined} */
let dragged;

/** How many of this page's changes the program has answered. */
export function changeCount() {
  return answered;
}

/**
 * @param {Controls | undefined} controls Absent on a radio or a recording.
 * @param {Result | undefined} latest The last picture that arrived.
 * @param {number} changesBefore What changeCount gave when this state was asked for.
 */
export function showControls(controls, latest, changesBefore) {
  find("controls", HTMLElement).hidden = !controls;

  // A state from before this page's own last change would pull a control back for a moment.
  if (!controls || changesBefore !== asked) return;

  lastKnown = controls;
  showSlider(sliders.snr_db, controls.snr_db, controls.follows_trace ? "follows a trace" : `${controls.snr_db} dB`);
  showSlider(sliders.doppler_hz, controls.doppler_hz, `${controls.doppler_hz} Hz`);
  showGoal(controls, latest);
  restore.disabled = controls.uploaded === undefined;
  if (scheme.length === 0) scheme.append(...controls.schemes.map((name) => new Option(name)));
  if (scheme.value !== controls.scheme) scheme.value = controls.scheme;
}

/**
 * The link holds either the quality or the air time. The other one's slider shows what the last picture came to.
 * @param {Controls} controls
 * @param {Result | undefined} latest
 */
function showGoal({ quality, air_time_ms, has_quality }, latest) {
  const holdsAirTime = air_time_ms !== undefined;
  holdQuality.checked = !holdsAirTime;
  holdAirTime.checked = holdsAirTime;
  holdQuality.disabled = !has_quality;
  sliders.quality.disabled = !has_quality;
  find("quality-control", HTMLElement).classList.toggle("not-held", holdsAirTime);
  find("air_time_ms-control", HTMLElement).classList.toggle("not-held", !holdsAirTime);
  if (!has_quality) {
    showSlider(sliders.quality, undefined, "fixed by the model");
  } else if (quality !== undefined) {
    showSlider(sliders.quality, quality, `${quality} of 100`);
  } else {
    showSlider(sliders.quality, latest?.quality, outcome(latest?.quality?.toFixed(0)));
  }

  const airTimeText = holdsAirTime ? `${air_time_ms} ms` : outcome(latest?.air_time_ms?.toFixed(1).concat(" ms"));
  showSlider(sliders.air_time_ms, air_time_ms ?? latest?.air_time_ms, airTimeText, holdsAirTime);
}

/** @param {string | undefined} measured */
function outcome(measured) {
  return measured === undefined ? "not held" : `came to ${measured}`;
}

/**
 * @param {HTMLInputElement} slider
 * @param {number | undefined} value
 * @param {string} text
 * @param {boolean} [widen] Whether the slider's range grows to take in the value, which a flag may have set outside it.
 */
function showSlider(slider, value, text, widen = true) {
  say(`${slider.id}-text`, text);
  slider.ariaValueText = text;
  if (value === undefined || slider === dragged) return;
  if (widen) {
    slider.min = `${Math.min(Number(slider.min), Math.floor(value / Number(slider.step)) * Number(slider.step))}`;
    slider.max = `${Math.max(Number(slider.max), Math.ceil(value))}`;
  }
  slider.valueAsNumber = value;
}

/**
 * @param {string} route
 * @param {RequestInit} request
 * @param {string} subject What a refusal is about.
 * @param {() => boolean} [isSuperseded] Asked when the request's turn comes.
 */
function ask(route, request, subject, isSuperseded = () => false) {
  asked += 1;
  queue = queue.then(async () => {
    try {
      if (isSuperseded()) return;
      const response = await call(route, request);
      say("refusal", response.ok ? "" : `${subject}: ${await response.text()}`);
    } catch {
      say("refusal", `${subject}: the link did not answer`);
    } finally {
      answered += 1;
    }
  });
}

/**
 * The latest request for each key. A dragged slider makes many, and those that are still waiting need not be sent.
 * @type {Map<string, RequestInit>}
 */
const newestFor = new Map();

/**
 * @param {string} key
 * @param {number | string} value
 */
function change(key, value) {
  const request = { method: "POST", body: JSON.stringify({ [key]: value }) };
  newestFor.set(key, request);
  ask("api/controls", request, "Not changed", () => newestFor.get(key) !== request);
}

/** @param {File | undefined} picture */
function upload(picture) {
  if (!picture) return;
  if (picture.size > maxUploadBytes) say("refusal", `${picture.name}: it is past the limit of 32 MB`);
  else ask(`api/picture?name=${encodeURIComponent(picture.name)}`, { method: "POST", body: picture }, picture.name);
}

for (const [key, slider] of Object.entries(sliders)) {
  slider.addEventListener("input", () => change(key, slider.valueAsNumber));
  slider.addEventListener("pointerdown", () => {
    dragged = slider;
  });
}
for (const release of ["pointerup", "pointercancel"]) {
  addEventListener(release, () => {
    dragged = undefined;
  });
}

// Going back to a goal restores the value that it last had.
holdQuality.addEventListener("change", () => change("quality", lastKnown?.last_quality ?? sliders.quality.valueAsNumber));
holdAirTime.addEventListener("change", () =>
  change("air_time_ms", lastKnown?.last_air_time_ms ?? sliders.air_time_ms.valueAsNumber),
);
scheme.addEventListener("change", () => change("scheme", scheme.value));
file.addEventListener("change", () => {
  upload(file.files?.[0]);
  file.value = "";
});
restore.addEventListener("click", () => ask("api/picture", { method: "DELETE" }, "Not changed"));
document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  event.preventDefault();
  upload(event.dataTransfer?.files[0]);
});
