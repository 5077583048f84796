/** Asking the server again and again, for what changes while the page is open. */

const RETRY_MILLISECONDS = 2000;

/**
 * Takes steps until the signal aborts, and outlasts their failures. A hidden tab takes none, and breaks off the one that
 * waits, since a browser has only six connections to a server for all of its tabs.
 * @param {(signal: AbortSignal) => Promise<number>} step gives the milliseconds until the next
 * @param {AbortSignal} signal
 */
export async function repeat(step, signal) {
  while (!signal.aborted) {
    const turn = new AbortController();
    const end = () => turn.abort();
    document.addEventListener("visibilitychange", end, { signal: turn.signal });
    signal.addEventListener("abort", end, { signal: turn.signal });
    const delay = document.hidden ? RETRY_MILLISECONDS : await step(turn.signal).catch(() => RETRY_MILLISECONDS);
    setTimeout(end, delay);
    if (!turn.signal.aborted) await new Promise((resolve) => turn.signal.addEventListener("abort", resolve));
  }
}
