// Every request to the program, each with a time limit, so that a program that hangs shows as one that has gone.

const answerMs = 4000;
const uploadMs = 30000;

/** The connection failed or timed out. No other error means that the program has gone. */
export class NoAnswer extends Error {}

/** The program answered with an error, whose text is the message. */
export class Refusal extends Error {}

/**
 * Returns a whole answer, or fails with a NoAnswer or a Refusal.
 * @param {string} route
 * @param {RequestInit} [request]
 */
export async function call(route, request = {}) {
  const limitMs = request.body instanceof File ? uploadMs : answerMs;
  let response, body;
  try {
    response = await fetch(route, { ...request, signal: AbortSignal.timeout(limitMs) });
    body = await response.arrayBuffer();
  } catch (cause) {
    throw new NoAnswer("rntc did not answer", { cause });
  }
  if (!response.ok) throw new Refusal(new TextDecoder().decode(body) || `error ${response.status}`);
  return { headers: response.headers, body };
}

/**
 * Reads the program's JSON. A figure that is not finite comes as null, and is left out like one that is not known.
 * @param {string} json
 */
export function parse(json) {
  return JSON.parse(json, (_, value) => value ?? undefined);
}
