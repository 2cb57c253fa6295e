// The service's public routes. Addresses are relative, so a proxy may serve it under a prefix.

const TOKEN = "haulspot-token";
const PAGE = 10000;
const TIMEOUT_MS = 60000;

/** A refusal by the service, or with status 0, no answer at all. */
export class Problem extends Error {
  constructor(status, detail, faults = []) {
    super(detail);
    this.status = status;
    this.faults = faults;
  }
}

export const token = {
  get: () => sessionStorage.getItem(TOKEN),
  set: (text) => sessionStorage.setItem(TOKEN, text),
  forget: () => sessionStorage.removeItem(TOKEN),
};

let skewMs = 0;

/** The time by the service's clock, which stamps every event. */
export const now = () => Date.now() + skewMs;

export function setClockBy(response) {
  const skew = Date.parse(response.headers.get("Date")) + 1000 - Date.now();
  // The header is cut to whole seconds and may be a second old, so a small skew is only noise.
  if (!Number.isNaN(skew)) skewMs = Math.abs(skew) > 3000 ? skew : 0;
}

/** JSON, with any integer too long for a double kept as its digits: ids have 64 bits. */
export function parse(text) {
  if (!/[:,[]\s*\d{16}/.test(text)) return JSON.parse(text);
  const quoted = (word) => (/^\d{16,}$/.test(word) ? `"${word}"` : word);
  return JSON.parse(text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g, quoted));
}

function address(path, params) {
  const query = new URLSearchParams();
  for (const [name, values] of Object.entries(params)) {
    for (const value of [values ?? []].flat()) query.append(name, value);
  }
  return query.size ? `${path}?${query}` : path;
}

const noAnswer = () => new Problem(0, "The service does not answer.");

export async function request(path, params = {}, options = {}) {
  const headers = { ...options.headers };
  if (token.get()) headers.Authorization = `Bearer ${token.get()}`;
  const init = { cache: "no-store", signal: AbortSignal.timeout(TIMEOUT_MS), ...options, headers };
  const response = await fetch(address(path, params), init).catch(() => {
    throw noAnswer();
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  const detail = problem.detail ?? `The service answered ${response.status}.`;
  throw new Problem(response.status, detail, problem.Faults);
}

export async function documentOf(response) {
  const text = await response.text().catch(() => {
    throw noAnswer();
  });
  return text ? parse(text) : null;
}

export const get = async (path, params) => documentOf(await request(path, params));

/** Every item of a list, through all its pages. */
export async function list(path, params) {
  const pages = [];
  let after;
  do {
    const page = await get(path, { ...params, limit: PAGE, after });
    pages.push(page.Items);
    after = page.Next;
  } while (after);
  return pages.flat();
}

/** A write, whose body is JSON text. Its key makes one more try safe if the answer is lost. */
export async function send(method, path, body, { headers: more, timeoutMs = 8000 } = {}) {
  const headers = {
    "Idempotency-Key": crypto.getRandomValues(new Uint32Array(4)).join("-"),
    "Content-Type": "application/json",
    ...more,
  };
  const attempt = async () =>
    documentOf(
      await request(path, {}, { method, headers, body, signal: AbortSignal.timeout(timeoutMs) }),
    );
  try {
    return await attempt();
  } catch (error) {
    if (error.status !== 0) throw error;
    return attempt();
  }
}

export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
