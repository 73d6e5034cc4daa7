// The emulator's controls. The program holds their values: this page sends what its user changes, and shows what the program says,
// so that every open page agrees.

import { showBanner } from "./banners.js";
import { find, say } from "./dom.js";
import { call } from "./requests.js";

/** @import { Controls, Result, State } from "./types.js" */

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
 * @param {State} state It has no controls on a radio or a recording.
 * @param {Result | undefined} shown The picture on show.
 * @param {number} changesBefore What changeCount gave when this state was asked for.
 */
export function showControls({ controls, two_way }, shown, changesBefore) {
  find("controls", HTMLElement).hidden = !controls;

  // A state from before this page's own last change would pull a control back for a moment.
  if (!controls || changesBefore !== asked) return;

  lastKnown = controls;
  find("controls", HTMLElement).classList.toggle("channel-only", !controls.has_pictures);
  showChannel(controls, two_way);
  showGoal(controls, shown);
  restore.disabled = controls.uploaded === undefined;
  if (scheme.length === 0) scheme.append(...controls.schemes.map((name) => new Option(name)));
  if (scheme.value !== controls.scheme) scheme.value = controls.scheme;
}

/**
 * @param {Controls} controls
 * @param {boolean} twoWay The emulator's return path keeps the Doppler shift and the trace that it began with.
 */
function showChannel({ snr_db, snr_step_db, trace, receivers, doppler_hz, has_doppler }, twoWay) {
  say("snr_db-label", receivers > 1 ? "SNR of receiver 0" : twoWay && trace ? "Forward SNR" : "SNR");
  const shift = trace?.shift_db ? ` ${trace.shift_db > 0 ? "+" : ""}${brief(trace.shift_db)} dB` : "";
  const meanDb = trace?.snr_db ?? snr_db;
  const mean = trace ? `trace${shift}, now ${meanDb.toFixed(0)} dB` : `${brief(meanDb)} dB`;
  showSlider(sliders.snr_db, snr_db, snr_step_db ? `${mean}, step ${brief(snr_step_db)}` : mean);

  say("doppler_hz-label", twoWay ? "Forward Doppler" : "Doppler");
  sliders.doppler_hz.disabled = !has_doppler;
  showSlider(sliders.doppler_hz, doppler_hz, has_doppler ? `${brief(doppler_hz)} Hz` : "not on this channel");
}

/**
 * The link holds the quality or the air time, and a video may hold neither and fill its frames. A slider that is not held shows what
 * the picture came to. So does the text of one that is held, where a frame's time is too short for it.
 * @param {Controls} controls
 * @param {Result | undefined} shown
 */
function showGoal({ quality, air_time_ms, has_quality, frame_ms = Infinity }, shown) {
  holdQuality.checked = quality !== undefined;
  holdAirTime.checked = air_time_ms !== undefined;
  holdQuality.disabled = !has_quality;
  sliders.quality.disabled = !has_quality;
  find("quality-control", HTMLElement).classList.toggle("not-held", !holdQuality.checked);
  find("air_time_ms-control", HTMLElement).classList.toggle("not-held", !holdAirTime.checked);

  const cameTo = shown?.quality;
  if (!has_quality) {
    showSlider(sliders.quality, undefined, "fixed by the model");
  } else if (quality === undefined) {
    showSlider(sliders.quality, cameTo, outcome(cameTo?.toFixed(0)));
  } else {
    const fellShort = cameTo !== undefined && cameTo < quality - 1;
    showSlider(sliders.quality, quality, fellShort ? `${brief(quality)}, but ${outcome(cameTo.toFixed(0))}` : `${brief(quality)} of 100`);
  }

  if (air_time_ms === undefined) {
    const measured = shown?.air_time_ms?.toFixed(1).concat(" ms");
    const fillsFrames = has_quality && quality === undefined;
    const text = fillsFrames ? `up to a frame: ${measured ?? `${brief(frame_ms)} ms`}` : outcome(measured);
    showSlider(sliders.air_time_ms, shown?.air_time_ms, text, false);
  } else {
    const text = air_time_ms > frame_ms ? `cut to a frame: ${brief(frame_ms)} ms` : `${air_time_ms} ms`;
    showSlider(sliders.air_time_ms, air_time_ms, text);
  }
}

/** @param {string | undefined} measured */
function outcome(measured) {
  return measured === undefined ? "not held" : `came to ${measured}`;
}

/** @param {number} value Is given to one decimal at most. */
function brief(value) {
  return `${Number(value.toFixed(1))}`;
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
      await call(route, request);
      showBanner("refusal", "");
    } catch (error) {
      refuse(`${subject}: ${error instanceof Error ? error.message : error}`);
    } finally {
      answered += 1;
    }
  });
}

/** @param {string} text Shows even if its user has closed the same before, as it answers something new. */
function refuse(text) {
  showBanner("refusal", "");
  showBanner("refusal", text);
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
  if (picture.size > maxUploadBytes) refuse(`${picture.name}: it is past the limit of 32 MB`);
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
