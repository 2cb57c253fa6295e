// Server-sent events, read with fetch because EventSource cannot send a token in a header.

import { parse, request } from "./api.js";

/** Hands `heard` the events of each piece that arrives: none, for a heartbeat. Ends with the stream. */
export async function listen(params, signal, heard) {
  const response = await request("api/stream", params, { signal });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  heard([]);
  for (;;) {
    const { done, value } = await reader.read().catch(() => ({ done: true }));
    if (done) return;
    const lines = (unfinished + value).split("\n");
    unfinished = lines.pop();
    heard(lines.filter((line) => line.startsWith("data:")).map((line) => parse(line.slice(5))));
  }
}
