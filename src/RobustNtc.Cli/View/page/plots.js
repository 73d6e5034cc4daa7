// Line plots, scatter plots and heat maps on canvases. Lengths are in CSS pixels.

import { pen } from "./dom.js";

/** @typedef {{name?: string, values: (number | undefined)[]}} Series */

/**
 * @typedef {object} Axes
 * @property {string} [x] Its label. Without one the plot has no x axis, and shares that of the plot below.
 * @property {string} y Its label.
 * @property {number[]} [include] Values that the y axis always takes in.
 * @property {boolean} [counts] Whether x is a whole number.
 * @property {number[]} [lost] Where on the x axis a picture was lost.
 * @property {number} [marked] Where the picture on show is.
 */

// Okabe and Ito's colours, which stay apart for colour-blind readers.
const colours = ["#56b4e9", "#e69f00", "#009e73", "#f0e442", "#cc79a7", "#d55e00"];
const faint = "#2c3540";
const ink = "#9fadbc";
const lossColour = "#ff4d4d";
const markColour = "#ffffff";

const leftMargin = 56;
const rightMargin = 6;
const lineHeight = 12;
const pixelsPerXTick = 60;
const pixelsPerYTick = 24;

/**
 * Clears a canvas, and sizes it to the screen's pixels.
 * @param {string} id
 */
function begin(id) {
  const context = pen(id);
  const { clientWidth: width, clientHeight: height } = context.canvas;
  context.canvas.width = width * devicePixelRatio;
  context.canvas.height = height * devicePixelRatio;
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = "11px system-ui, sans-serif";
  context.textBaseline = "middle";
  return { context, width, height };
}

/**
 * Round values that enclose a range in about so many steps, each of 1, 2 or 5 times a power of ten.
 * @param {number} low
 * @param {number} high
 * @param {number} steps
 */
function ticks(low, high, steps) {
  const rough = (high - low || Math.abs(high) / 10 || 1) / steps;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * ([1, 2, 5].find((factor) => factor * decade >= rough) ?? 10);
  const first = Math.floor(low / step);
  const count = Math.max(2, Math.ceil(high / step) - first + 1);
  return Array.from({ length: count }, (_, i) => Number(((first + i) * step).toPrecision(6)));
}

/**
 * Writes each name in its colour, in as many rows as that takes. Returns the height that it used.
 * @param {CanvasRenderingContext2D} context
 * @param {{name?: string, colour: string}[]} keys
 * @param {number} width
 */
function legend(context, keys, width) {
  let x = leftMargin;
  let rows = 0;
  keys.forEach(({ name, colour }) => {
    if (!name) return;
    const room = context.measureText(name).width + 8;
    if (rows === 0 || x + room > width) {
      x = leftMargin;
      rows += 1;
    }
    context.fillStyle = colour;
    context.fillText(name, x, (rows - 0.5) * lineHeight);
    x += room;
  });
  return rows * lineHeight;
}

/**
 * @param {string} id
 * @param {number[]} xs Rising.
 * @param {Series[]} series A line breaks where a value is missing.
 * @param {Axes} axes
 */
export function lines(id, xs, series, axes) {
  const { context, width, height } = begin(id);
  const known = series.flatMap((one) => one.values).filter((value) => value !== undefined);
  const { lost = [], marked } = axes;
  if (known.length === 0 && lost.length === 0) return;

  const keys = [
    ...(known.length > 0 ? series : []).map(({ name }, i) => ({ name, colour: colours[i] })),
    ...(lost.length > 0 ? [{ name: "× lost", colour: lossColour }] : []),
    ...(marked === undefined ? [] : [{ name: "| on show", colour: markColour }]),
  ];
  const top = legend(context, keys, width) + lineHeight / 2;
  const bottom = height - (axes.x ? 2.5 : 0.5) * lineHeight;
  const right = width - rightMargin;
  const inRange = [...known, ...(axes.include ?? [])];
  const yTicks = known.length === 0 ? [] : ticks(Math.min(...inRange), Math.max(...inRange), (bottom - top) / pixelsPerYTick);
  const xOf = scale(xs[0], xs[xs.length - 1], leftMargin, right);
  const yOf = scale(yTicks[0], yTicks[yTicks.length - 1], bottom, top);

  context.textAlign = "right";
  for (const tick of yTicks) {
    context.fillStyle = faint;
    context.fillRect(leftMargin, yOf(tick), right - leftMargin, 1);
    context.fillStyle = ink;
    context.fillText(`${tick}`, leftMargin - 4, yOf(tick));
  }

  context.textAlign = "center";
  context.fillStyle = ink;
  context.save();
  context.rotate(-Math.PI / 2);
  context.fillText(axes.y, -(top + bottom) / 2, lineHeight / 2);
  context.restore();
  if (axes.x) {
    context.fillText(axes.x, (leftMargin + right) / 2, height - lineHeight / 2);
    for (const tick of ticks(xs[0], xs[xs.length - 1], width / pixelsPerXTick)) {
      const isOnAxis = tick >= xs[0] && tick <= xs[xs.length - 1] && xOf(tick) < right - 8;
      if (isOnAxis && (!axes.counts || Number.isInteger(tick))) context.fillText(`${tick}`, xOf(tick), bottom + lineHeight);
    }
  }

  for (const x of lost) {
    context.fillStyle = `${lossColour}44`;
    context.fillRect(xOf(x) - 1, top, 2, bottom - top);
    context.fillStyle = lossColour;
    context.fillText("×", xOf(x), bottom);
  }
  if (marked !== undefined) {
    context.fillStyle = markColour;
    context.fillRect(Math.round(xOf(marked)) - 1, top, 2, bottom - top);
  }

  context.lineWidth = 1.5;
  context.lineCap = "round";
  context.lineJoin = "round";
  series.forEach(({ values }, i) => {
    context.strokeStyle = colours[i];
    context.beginPath();
    values.forEach((value, k) => {
      if (value === undefined) return;

      // A line starts a hair to the left, so that a lone value shows as a dot.
      if (values[k - 1] === undefined) context.moveTo(xOf(xs[k]) - 1, yOf(value));
      context.lineTo(xOf(xs[k]), yOf(value));
    });
    context.stroke();
  });
}

/**
 * The linear map that takes two values to two pixel positions.
 * @param {number} low
 * @param {number} high
 * @param {number} lowPixel
 * @param {number} highPixel
 * @returns {(value: number) => number}
 */
function scale(low, high, lowPixel, highPixel) {
  return (value) => lowPixel + ((highPixel - lowPixel) * (value - low)) / (high - low || 1);
}

/**
 * Four scatter plots, two by two.
 * @param {string} id
 * @param {Record<number, number[]>} byBits I and Q in turn, by bits per cell.
 */
export function constellations(id, byBits) {
  // Each axis runs to ± this. The corners of 256-QAM at unit power are at ±1.15.
  const reach = 1.6;
  const { context, width, height } = begin(id);
  const radius = Math.min(width, height) / 4 - 4;
  ["QPSK", "16-QAM", "64-QAM", "256-QAM"].forEach((name, i) => {
    const x = (((i % 2) + 0.5) * width) / 2;
    const y = ((Math.floor(i / 2) + 0.5) * height) / 2;
    const points = byBits[2 * i + 2] ?? [];
    context.fillStyle = faint;
    context.fillRect(x - radius, y, 2 * radius, 1);
    context.fillRect(x, y - radius, 1, 2 * radius);
    context.fillStyle = `${colours[i]}99`;
    for (let k = 0; k < points.length; k += 2) {
      const inPhase = points[k] / reach;
      const quadrature = points[k + 1] / reach;
      if (Math.abs(inPhase) < 1 && Math.abs(quadrature) < 1) {
        context.fillRect(x + inPhase * radius, y - quadrature * radius, 1.3, 1.3);
      }
    }
    context.fillStyle = ink;
    context.fillText(name, x - width / 4, y - radius + 2);
    context.fillText("I", x + radius + 3, y);
    context.fillText("Q", x + 4, y - radius + 2);
  });
}

/**
 * Values as pixels, from black through blue and orange to white.
 * @param {number[]} values
 * @param {number} columns
 * @param {number} low
 * @param {number} high
 */
export function heat(values, columns, low, high) {
  const stops = [[10, 12, 24], [30, 80, 160], [230, 140, 40], [255, 250, 220]];
  const image = new ImageData(columns, values.length / columns);
  values.forEach((value, i) => {
    const share = Math.max(0, Math.min(1, (value - low) / (high - low)));
    const place = share * (stops.length - 1);
    const below = Math.min(Math.floor(place), stops.length - 2);
    const colour = stops[below].map((level, k) => level + (stops[below + 1][k] - level) * (place - below));
    image.data.set([...colour, 255], 4 * i);
  });
  return image;
}

/**
 * @param {string} id
 * @param {ImageData} image
 */
export function paint(id, image) {
  const context = pen(id);
  context.canvas.width = image.width;
  context.canvas.height = image.height;
  context.putImageData(image, 0, 0);
}
