// The route that takes a file. `query` is its options, already encoded.

import { documentOf, request, send } from "../data/api.js";

const TIMEOUT_MS = 300000;
const headers = { "Content-Type": "application/octet-stream" };

export async function dryRun(body, query) {
  const options = { method: "POST", headers, body, signal: AbortSignal.timeout(TIMEOUT_MS) };
  return documentOf(await request(`api/import?dry_run=true&${query}`, {}, options));
}

export const applyImport = (body, query) =>
  send("POST", `api/import?${query}`, body, { headers, timeoutMs: TIMEOUT_MS });
