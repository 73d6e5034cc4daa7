// Steps through the pictures of a recording, which the program keeps by their numbers in the run.

import { find, say } from "./dom.js";

const slider = find("step", HTMLInputElement);
const previous = find("previous", HTMLButtonElement);
const next = find("next", HTMLButtonElement);

/** @type {number[]} */
let kept = [];

// 0 follows the latest picture.
let chosen = 0;

/** The number of the picture to show, or 0 for the latest. */
export function chosenNumber() {
  return chosen;
}

/** @param {number[] | undefined} numbers Those of the kept pictures, rising. A live link keeps none. */
export function showStepper(numbers) {
  kept = numbers ?? [];
  find("stepper", HTMLElement).hidden = kept.length === 0;
  const place = currentPlace();
  slider.max = `${kept.length}`;
  slider.valueAsNumber = place;
  previous.disabled = place <= 1;
  next.disabled = place >= kept.length;
  say("step-text", `${place} of ${kept.length}`);
}

/** Counted from 1. */
function currentPlace() {
  return kept.includes(chosen) ? kept.indexOf(chosen) + 1 : kept.length;
}

/** @param {number} place */
function goTo(place) {
  chosen = place < kept.length ? kept[place - 1] : 0;
  showStepper(kept);
}

slider.addEventListener("input", () => goTo(slider.valueAsNumber));
previous.addEventListener("click", () => goTo(currentPlace() - 1));
next.addEventListener("click", () => goTo(currentPlace() + 1));
