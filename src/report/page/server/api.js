// Calls the server that this page came from. docs/server.md describes the routes.

/** @typedef {{name: string, can_write: boolean, tasks: string[], limits: {matches: number, body_bytes: number}}} About */

const TOKEN_KEY = "nearspan token";

/** A request that the server has refused, or that did not reach it. */
export class Refusal extends Error {
  /** @param {string} message @param {number} status 0 if there was no reply. */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** The token stays with this tab, and is never in the address. @param {string} token */
export const useToken = (token) => sessionStorage.setItem(TOKEN_KEY, token);
export const hasToken = () => Boolean(sessionStorage.getItem(TOKEN_KEY));

/**
 * @param {string} method @param {string} route What follows `v1/`.
 * @param {{body?: File | object, query?: Record<string, string>, signal?: AbortSignal}} [request]
 * @returns {Promise<any>}
 */
export async function call(method, route, { body, query, signal } = {}) {
  const headers = new Headers();
  if (hasToken()) headers.set("Authorization", `Bearer ${sessionStorage.getItem(TOKEN_KEY)}`);
  if (body && !(body instanceof File)) headers.set("Content-Type", "application/json");
  const url = `v1/${route}${query ? `?${new URLSearchParams(query)}` : ""}`;
  const sent = fetch(url, { method, headers, signal, body: body instanceof File ? body : JSON.stringify(body) });
  const reply = await sent.catch(() => {
    throw new Refusal("The server does not answer. Is it still running?", 0);
  });
  const content = await reply.json().catch(() => undefined);
  if (reply.ok && content) return content;
  throw new Refusal(
    content?.message ?? `The server's reply, with status ${reply.status}, cannot be read.`,
    reply.status,
  );
}

/** A browser drops the ids `.` and `..` from a path, so the id goes as a parameter.
 * @param {"GET" | "DELETE"} method @param {string} id @param {AbortSignal} [signal]
 */
export const callDocument = (method, id, signal) => call(method, "documents/-", { query: { exact_id: id }, signal });

/** Sends a file to a route that reads it. @param {string} route @param {File} file @param {About} about */
export function sendFile(route, file, about) {
  // A browser that is refused in the middle of an upload cannot read the reason.
  if (file.size > about.limits.body_bytes) {
    throw new Refusal(`${file.name} is larger than this server takes. Split it, or use the command.`, 413);
  }
  return call("POST", route, { body: file, query: { name: file.name } });
}

/** A text of a reply. Token ids come as an array, or as its JSON, and are spelled as a report spells them.
 * @param {string | number[] | undefined} text @param {boolean} isTokens
 */
export const spelledText = (text, isTokens) =>
  isTokens ? (String(text).match(/-?\d+/g) ?? []).join(" ") : String(text ?? "");
