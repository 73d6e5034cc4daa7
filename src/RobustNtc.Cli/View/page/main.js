// Asks the program for its state five times a second, and passes each part to the panel that shows it.

import { showBanner } from "./banners.js";
import { changeCount, showControls } from "./controls.js";
import { find, say } from "./dom.js";
import { showBurst, showHistory, showInput, showLosses, showNotes } from "./panels.js";
import { showPeers } from "./peers.js";
import { fetchPicture, onShow, play } from "./player.js";
import { call, NoAnswer, parse, Refusal } from "./requests.js";
import { chosenNumber, showStepper } from "./stepper.js";

/** @import { Input, Result, State } from "./types.js" */

const pollMs = 200;
const retryMs = 1000;

// The plots span so many results. Of a recording the page keeps as many as the program does.
const plottedResults = 300;
const recordedResults = 10000;

// A peak above this has reached the converter's full scale.
const clippingDbfs = -0.2;

// On a live link, a warning stays up until so many more pictures have come without one.
const warningLifetime = 5;

// The reason for a loss stays up while no picture has come since, and at least for so long.
const lossLifetimeMs = 5000;

/** @type {Result[]} */
let history = [];
let resultCount = 0;
let lastLossMs = -Infinity;
let shownBurst = 0;
let shownInput = 0;
/** @type {string | undefined} */
let run;

async function refresh() {
  const changesBefore = changeCount();
  const chosen = chosenNumber();
  /** @type {State} */
  const state = parse(new TextDecoder().decode((await call(`api/state?after=${resultCount}&number=${chosen}`)).body));
  run ??= state.run;
  if (state.run !== run) {
    // The program was started again, and nothing of the old run may stay.
    location.reload();
    return;
  }

  setConnected(true);
  addResults(state);
  const { burst } = state;
  if (burst) await fetchPicture(burst.number, state.kept !== undefined);

  // A recording is looked at picture by picture once it has ended, or when its user has stepped back.
  const stepping = burst !== undefined && (state.finished || chosen !== 0);
  const source = stepping ? "burst" : state.finished ? "ended" : "live";
  const input = stepping ? burst.input : state.input;
  showHeader(state);
  showNotes(state);
  showBanners(state, stepping, input);
  showControls(state, onShow()?.result, changesBefore);
  showStepper(state.kept);
  showPeers(state);
  showPlots(state.kept ? onShow()?.number : undefined);
  showInput(input, state.sample_rate_hz ?? 0, source, source === "live" && input?.number !== shownInput);
  shownInput = state.input?.number ?? 0;
  if (burst && burst.number !== shownBurst) {
    showBurst(burst);
    shownBurst = burst.number;
  }
}

/** @param {State} state */
function addResults({ pictures, count, kept }) {
  history = [...history, ...pictures].slice(kept ? -recordedResults : -plottedResults);
  resultCount = count;
  showLosses(pictures);
  if (pictures.some((result) => result.reason)) lastLossMs = performance.now();
}

/** @param {number | undefined} marked The number of a picture that the plots are to take in and to mark. */
function showPlots(marked) {
  const first = resultCount - history.length + 1;
  const latestStart = history.length - plottedResults;
  const start = Math.max(0, marked === undefined ? latestStart : Math.min(latestStart, marked - first - plottedResults / 2));
  showHistory(history.slice(start, start + plottedResults), first + start, marked);
}

/** @param {State} state */
function showHeader({ radio, model, sample_rate_hz = 0, finished, count, lost, keyed, controls }) {
  const link = `${radio}${finished ? " (ended)" : ""} at ${sample_rate_hz / 1e6} MS/s, model ${model}, ${keyed ? "keyed" : "not keyed"}`;
  const several = controls !== undefined && controls.receivers > 1;
  say("radio", radio ? link : "Starting…");
  say("counted", several ? "Receiver 0: " : "");
  say("arrived-title", several ? "At receiver 0" : "Received");
  say("received", `${count - lost}`);
  say("lost", `${lost}`);
}

/**
 * @param {State} state
 * @param {boolean} stepping Whether the banners are to be about the picture on show alone.
 * @param {Input | undefined} input
 */
function showBanners({ finished, overdue, silence_s, controls }, stepping, input) {
  const stale = overdue && !finished && !stepping;
  document.body.classList.toggle("stale", stale);
  showBanner("status", stale ? `No picture for ${Math.floor(silence_s)} s` : "");

  // The emulator's floating point has no full scale to reach, unless it is given a converter; then its bursts carry the warning.
  const clips = !controls && input !== undefined && input.peak_dbfs > clippingDbfs;
  const warned = [...(stepping ? [] : history.slice(-warningLifetime)), onShow()?.result].findLast((result) => result?.warning);
  const clipping = clips ? "clipping: the input reaches full scale, so lower the RX gain" : "";
  showBanner("warning", warned ? `${warned.name}: ${warned.warning}` : clipping, warned?.warning);

  const isRecent = history.at(-1)?.reason !== undefined || performance.now() - lastLossMs < lossLifetimeMs;
  const lost = isRecent && !stepping ? history.findLast((result) => result.reason) : undefined;
  showBanner("loss", lost ? `Lost ${lost.name}: ${lost.reason}` : "", lost?.reason);
}

/** @param {unknown} error */
function showFailure(error) {
  setConnected(!(error instanceof NoAnswer));
  if (error instanceof NoAnswer) {
    showBanner("status", "Disconnected: rntc has ended or does not answer. This page takes up its next run.");
    showBanner("warning", "");
    showBanner("loss", "");
    return;
  }

  // The link is still there, so its controls stay in use.
  if (!(error instanceof Refusal)) reportError(error);
  document.body.classList.add("stale");
  showBanner("status", `The link is running, but this page could not be updated: ${error instanceof Error ? error.message : error}`);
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
    showFailure(error);
    waitMs = retryMs;
  }
  await new Promise((resolve) => setTimeout(resolve, waitMs));
}
