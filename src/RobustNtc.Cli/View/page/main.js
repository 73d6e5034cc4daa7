import { showControls } from "./controls.js";
import { say } from "./dom.js";
import { showBurst, showHistory, showInput, showLosses } from "./panels.js";

/** @import { Result, State } from "./types.js" */

const pollMs = 200;
const keptResults = 300;

/** @type {Result[]} */
let history = [];
let count = 0;
let shown = 0;

async function refresh() {
  /** @type {State} */
  const state = await (await fetch(`api/state?after=${count}`)).json();
  if (state.count < count) return location.reload();
  history = [...history, ...state.pictures].slice(-keptResults);
  count = state.count;

  const rate = state.sample_rate_hz ?? 0;
  say("radio", state.radio ? `${state.radio} at ${rate / 1e6} MS/s, model ${state.model}` : "Starting…");
  say("received", `${state.count - state.lost}`);
  say("lost", `${state.lost}`);

  // The emulator's floating point has no full scale to reach, unless it is given a converter; then its bursts carry the warning.
  const clips = !state.controls && state.input !== undefined && state.input.peak_dbfs > -0.2;
  const warning = history.slice(-5).findLast((result) => result.warning)?.warning;
  say("warning", warning ?? (clips ? "clipping: the input reaches full scale, so lower the RX gain" : ""));
  showControls(state.controls);
  showHistory(history, count);
  showLosses(state.pictures);
  if (state.input) showInput(state.input, rate);
  if (state.burst && state.burst.number !== shown) {
    shown = state.burst.number;
    showBurst(state.burst, await (await fetch(`api/pictures?number=${shown}`)).arrayBuffer());
  }
}

for (;;) {
  let wait = pollMs;
  try {
    if (!document.hidden) await refresh();
  } catch (error) {
    // That is how fetch says that nothing answers.
    if (!(error instanceof TypeError)) reportError(error);
    say("radio", "The run has ended. This page takes up the next one.");
    wait = 2000;
  }
  await new Promise((resolve) => setTimeout(resolve, wait));
}
