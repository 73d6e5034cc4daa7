// Shows every frame of a video as it arrives. The program holds each request until it has a newer frame.
import { showPictures } from "./panels.js";
import { call, isNoAnswer } from "./requests.js";

const numberBytes = 8;
const restMs = 500;

let playing = false;

/** Whether frames are coming, so that the slower snapshots must leave the pictures alone. */
export function isPlaying() {
  return playing;
}

export async function play() {
  for (let shown = 0n; ; ) {
    let frame = new ArrayBuffer(0);
    try {
      if (!document.hidden) frame = await (await call(`api/frame?after=${shown}`)).arrayBuffer();
    } catch (error) {
      if (!isNoAnswer(error)) reportError(error);
    }

    playing = frame.byteLength > numberBytes;
    if (playing) {
      shown = new DataView(frame).getBigInt64(0, true);
      showPictures(frame.slice(numberBytes));
    } else {
      await new Promise((resolve) => setTimeout(resolve, restMs));
    }
  }
}
