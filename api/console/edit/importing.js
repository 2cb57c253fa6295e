// The route that takes a file. `query` is its options, already encoded.

import { documentOf, request, send } from "../data/api.js";
import { writeAsAgreed } from "./saving.js";

const TIMEOUT_MS = 300000;
const TYPE = { "Content-Type": "application/octet-stream" };

/** What the import would do, with the `tag` that stands for just that. */
export async function dryRun(body, query) {
  const options = { method: "POST", headers: TYPE, body, signal: AbortSignal.timeout(TIMEOUT_MS) };
  const response = await request(`api/import?dry_run=true&${query}`, {}, options);
  return { ...(await documentOf(response)), tag: response.headers.get("ETag") };
}

/** Imports the file only as the dry run with that `tag` said. `again()` resolves to a newer one. */
export function applyImport(body, query, { tag }, again = () => dryRun(body, query)) {
  const options = { headers: { ...TYPE, "If-Match": tag }, timeoutMs: TIMEOUT_MS };
  return writeAsAgreed({
    effects: () => tag,
    write: () => send("POST", `api/import?${query}`, body, options),
    reread: async () => (tag = (await again())?.tag),
  });
}
