// Asks the program for its state five times a second, and passes each part to the panel that shows it.

import { changeCount, showControls } from "./controls.js";
import { find, say } from "./dom.js";
import { showBurst, showFigures, showHistory, showInput, showLosses, showPictures } from "./panels.js";
import { isPlaying, play } from "./player.js";
import { call, isNoAnswer } from "./requests.js";
import { chosenNumber, showStepper } from "./stepper.js";

/** @import { Result, State } from "./types.js" */

const pollMs = 200;
const retryMs = 1000;
const keptResults = 300;

// After so long without a picture, the last one is no longer shown as live.
const staleSeconds = 2;

// A peak above this has reached the converter's full scale.
const clippingDbfs = -0.2;

// A picture's warning stays up until so many more pictures have come without one.
const warningLifetime = 5;

/** @type {Result[]} */
let history = [];
let resultCount = 0;
let shownBurst = 0;
let shownInput = 0;
/** @type {string | undefined} */
let run;

async function refresh() {
  const changesBefore = changeCount();
  const response = await call(`api/state?after=${resultCount}&number=${chosenNumber()}`);
  /** @type {State} */
  const state = await response.json();
  run ??= state.run;
  if (state.run !== run) {
    // The program was started again, and nothing of the old run may stay.
    location.reload();
    return;
  }

  history = [...history, ...state.pictures].slice(-keptResults);
  resultCount = state.count;
  const latest = history.findLast((result) => !result.reason);
  showHeader(state);
  showStatus(state);
  showControls(state.controls, latest, changesBefore);
  showStepper(state.kept);
  showFigures(state.kept ? state.burst?.result : latest);
  showHistory(history, resultCount);
  showLosses(state.pictures);
  if (state.input) {
    showInput(state.input, state.sample_rate_hz ?? 0, state.input.number !== shownInput);
    shownInput = state.input.number;
  }
  if (state.burst && state.burst.number !== shownBurst) {
    if (!isPlaying()) showPictures(await (await call(`api/pictures?number=${state.burst.number}`)).arrayBuffer());
    showBurst(state.burst);
    shownBurst = state.burst.number;
  }
}

/** @param {State} state */
function showHeader({ radio, model, sample_rate_hz = 0, finished, count, lost }) {
  const link = `${radio}${finished ? " (ended)" : ""} at ${sample_rate_hz / 1e6} MS/s, model ${model}`;
  say("radio", radio ? link : "Starting…");
  say("received", `${count - lost}`);
  say("lost", `${lost}`);
}

/** @param {State} state */
function showStatus({ finished, silence_s, controls, input }) {
  const stale = !finished && silence_s >= staleSeconds;
  setConnected(true);
  document.body.classList.toggle("stale", stale);
  say("status", stale ? `No picture for ${Math.floor(silence_s)} s` : "");

  // The emulator's floating point has no full scale to reach, unless it is given a converter; then its bursts carry the warning.
  const clips = !controls && input !== undefined && input.peak_dbfs > clippingDbfs;
  const warning = history.slice(-warningLifetime).findLast((result) => result.warning)?.warning;
  say("warning", warning ?? (clips ? "clipping: the input reaches full scale, so lower the RX gain" : ""));
}

function showDisconnected() {
  setConnected(false);
  say("status", "Disconnected: rntc has ended or does not answer. This page takes up its next run.");
  say("warning", "");
}

/** @param {boolean} connected */
function setConnected(connected) {
  document.body.classList.toggle("disconnected", !connected);
  find("controls", HTMLFieldSetElement).disabled = !connected;
  find("stepper", HTMLFieldSetElement).disabled = !connected;
}

// A canvas is drawn for the size that it has, so the burst's panels are drawn again for a new one.
addEventListener("resize", () => {
  shownBurst = 0;
});

void play();

for (;;) {
  let waitMs = pollMs;
  try {
    if (!document.hidden) await refresh();
  } catch (error) {
    if (!isNoAnswer(error)) reportError(error);
    showDisconnected();
    waitMs = retryMs;
  }
  await new Promise((resolve) => setTimeout(resolve, waitMs));
}
