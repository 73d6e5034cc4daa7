// Fetches the pictures. Each comes with its own figures, and the two are put on show together.

import { showFigures, showPictures } from "./panels.js";
import { call, NoAnswer, parse, Refusal } from "./requests.js";

/** @import { Shown } from "./types.js" */

const numberBytes = 8;
const restMs = 500;

/** @type {Shown | undefined} */
let shown;

/** The picture that is on show. */
export function onShow() {
  return shown;
}

/**
 * @param {number} number Of a picture that the program has kept. If it no longer has, its latest comes.
 * @param {boolean} mayGoBack False on a live link, where a video may have moved on past it.
 */
export async function fetchPicture(number, mayGoBack) {
  if (mayGoBack ? number === shown?.number : number <= (shown?.number ?? 0)) return;
  const { headers, body } = await call(`api/pictures?number=${number}`);
  show(headers, body, mayGoBack);
}

/** Shows every frame of a video as it arrives. The program holds each request until it has a newer frame. */
export async function play() {
  for (;;) {
    try {
      if (!document.hidden) {
        const { headers, body } = await call(`api/frame?after=${shown?.number ?? 0}`);
        show(headers, body.slice(numberBytes), false);
        continue;
      }
    } catch (error) {
      // The requests for the state meet the same trouble, and tell the user.
      if (!(error instanceof NoAnswer || error instanceof Refusal)) reportError(error);
    }
    await new Promise((resolve) => setTimeout(resolve, restMs));
  }
}

/**
 * @param {Headers} headers They name no picture if none came.
 * @param {ArrayBuffer} pixels
 * @param {boolean} mayGoBack
 */
function show(headers, pixels, mayGoBack) {
  /** @type {Shown | undefined} */
  const picture = parse(headers.get("Rntc-Picture") ?? "null");
  if (!picture || (!mayGoBack && picture.number <= (shown?.number ?? 0))) return;
  shown = picture;
  showPictures(pixels);
  showFigures(picture.result);
}
