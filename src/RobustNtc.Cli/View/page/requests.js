// Every request to the program, each with a time limit, so that a program that hangs shows as one that has gone.

const answerMs = 4000;
const uploadMs = 30000;

/**
 * Fails with a TypeError if nothing answers, and with a DOMException after the time limit.
 * @param {string} route
 * @param {RequestInit} [request]
 */
export function call(route, request = {}) {
  const limitMs = request.body instanceof File ? uploadMs : answerMs;
  return fetch(route, { ...request, signal: AbortSignal.timeout(limitMs) });
}

/** @param {unknown} error */
export function isNoAnswer(error) {
  return error instanceof TypeError || (error instanceof DOMException && ["TimeoutError", "AbortError"].includes(error.name));
}
