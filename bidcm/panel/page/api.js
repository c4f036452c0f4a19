// Requests to the panel's server.

import { setText } from "./dom.js";

const key = new URLSearchParams(location.search).get("key");
const page = crypto.getRandomValues(new Uint32Array(2)).join("-");
const NO_ANSWER = "the panel's server does not answer";
let lastPost = Promise.resolve();

export function address(path, query = {}) {
  return `api/${path}?${new URLSearchParams(key ? { ...query, key } : query)}`;
}

async function request(path, query, options) {
  const response = await fetch(address(path, query), options).catch(() => {
    throw new Error(NO_ANSWER);
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

export const layout = () => request("layout");

/** Asking for news also tells the server that this page is still open. */
export const news = (after) => request("news", { page, after }, { signal: AbortSignal.timeout(10_000) });

export const leave = () => navigator.sendBeacon(address("leave", { page }));

/** Posts in the order of the calls. A refusal is shown in the element `errorId`. Resolves to success. */
export function post(errorId, path, body, query) {
  lastPost = lastPost.then(async () => {
    try {
      await request(path, query, { method: "POST", body });
      setText(errorId, "");
      return true;
    } catch (error) {
      setText(errorId, error.message);
      return false;
    }
  });
  return lastPost;
}

/** At once, and again after any post that is still on its way. */
export function standby() {
  navigator.sendBeacon(address("standby"));
  return post("commands-error", "standby");
}
