/** The client of the public API: keys, jobs, errors and curl commands. */

const KEY_ITEM = "tailwater-key";
const MOST_TRIES = 4;
const FIRST_POLL_MS = 50;
const LONGEST_POLL_MS = 1000;

export class ApiError extends Error {
  /** @param {string} code @param {string} detail @param {number} [status] */
  constructor(code, detail, status) {
    super(detail);
    this.code = code;
    this.status = status;
  }
}

/** The key lasts as long as the tab, and never enters the address. */
export const storedKey = () => sessionStorage.getItem(KEY_ITEM) ?? "";

/** @param {string} key empty to forget it */
export const storeKey = (key) => sessionStorage.setItem(KEY_ITEM, key);

/** @param {string} name @param {string} [resource] */
export const modelPath = (name, resource) => `v1/models/${encodeURIComponent(name)}${resource ? `/${resource}` : ""}`;

/** @param {Call} call */
function urlOf({ path, query = {} }) {
  const url = new URL(path, document.baseURI);
  for (const [name, values] of Object.entries(query))
    for (const value of [values ?? []].flat()) url.searchParams.append(name, String(value));
  return url.href;
}

/** @param {Call} call */
const methodOf = (call) => call.method ?? (call.body ? "POST" : "GET");

/** @param {number} milliseconds */
const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** @param {Response} response */
async function refusal(response) {
  const problem = await response.json().catch(() => ({})); // a proxy's error page is not JSON
  const detail = problem.detail ?? `the answer was ${response.status} ${response.statusText}`;
  return new ApiError(problem.code ?? "http_error", detail, response.status);
}

const keyHeaders = () => new Headers(storedKey() ? { Authorization: `Bearer ${storedKey()}` } : {});

/** One request, repeated while the service asks for patience. @param {Call} call @param {AbortSignal} [signal] */
async function exchange(call, signal) {
  const headers = keyHeaders();
  headers.set("Prefer", "respond-async"); // a job can be cancelled only once its id is known
  if (call.body) headers.set("Content-Type", "application/json");
  const request = { method: methodOf(call), headers, signal, body: call.file ?? JSON.stringify(call.body) };
  for (let tries = 1; ; tries++) {
    const response = await fetch(urlOf(call), request).catch(() => {
      signal?.throwIfAborted();
      throw new ApiError("unreachable", "the service does not answer");
    });
    if (response.ok) return response;
    if (response.status !== 429 || tries === MOST_TRIES) throw await refusal(response);
    await pause(1000 * tries * (Number(response.headers.get("Retry-After")) || 1));
  }
}

/** The jobs that end with the reader's interest, and how many panels wait for each. @type {Map<string, number>} */
const awaited = new Map();

/** Those that the reader cancelled with the button. @type {Set<string>} */
const stopped = new Set();

/** @param {string} id */
export function cancelJob(id) {
  stopped.add(id);
  return exchange({ method: "DELETE", path: `v1/jobs/${id}` });
}

/** Nobody is left to hear of a failure. @param {string} id */
function abandon(id) {
  const request = { method: "DELETE", headers: keyHeaders(), keepalive: true };
  fetch(urlOf({ path: `v1/jobs/${id}` }), request).catch(() => {});
}

addEventListener("pagehide", () => awaited.forEach((_, id) => abandon(id)));

/** Counts one more wait for a job, until the function that it returns is called. @param {string} id @param {AbortSignal} signal */
function hold(id, signal) {
  awaited.set(id, (awaited.get(id) ?? 0) + 1);
  let held = true;
  function release() {
    if (!held) return;
    held = false;
    const others = (awaited.get(id) ?? 1) - 1;
    if (others > 0) return void awaited.set(id, others);
    awaited.delete(id);
    if (signal.aborted) abandon(id);
  }
  if (signal.aborted) release();
  else signal.addEventListener("abort", release);
  return release;
}

/** The job as it ends. @param {Job} job @param {AbortSignal} [signal] @param {(job: Job) => void} [onProgress] */
async function follow(job, signal, onProgress) {
  for (let wait = FIRST_POLL_MS; ["queued", "running"].includes(job.state); wait *= 1.5) {
    signal?.throwIfAborted();
    onProgress?.(job);
    await pause(Math.min(wait, LONGEST_POLL_MS));
    job = await (await exchange({ path: `v1/jobs/${job.id}` }, signal)).json();
  }
  return job;
}

/** @param {Call} call @param {AbortSignal} [signal] @param {(job: Job) => void} [onProgress] @returns {Promise<Response>} */
async function answerTo(call, signal, onProgress, again = true) {
  signal?.throwIfAborted();
  const owner = call.method === "PUT" || call.file ? undefined : signal;
  const response = await exchange(call, owner ? undefined : signal); // aborting it would lose the job's id
  if (response.status !== 202) return response;
  const started = await response.json();
  const job = await follow(started, signal, onProgress).finally(owner && hold(started.id, owner));
  // Equal requests share a job, so another reader who leaves the page may have cancelled ours.
  if (job.state === "cancelled" && owner && again && !stopped.has(job.id))
    return answerTo(call, signal, onProgress, false);
  if (job.state === "cancelled") throw new ApiError("cancelled", "the job was cancelled");
  if (job.error) throw new ApiError(job.error.code, job.error.detail, job.error.status);
  return exchange({ path: `v1/jobs/${job.id}/result` }, signal);
}

/**
 * The answer, as parsed JSON or as text. Aborting cancels its job, and so does leaving the page; a fit goes on.
 * @param {Call} call
 * @param {AbortSignal} [signal]
 * @param {(job: Job) => void} [onProgress]
 * @returns {Promise<any>}
 */
export async function send(call, signal, onProgress) {
  const response = await answerTo(call, signal, onProgress);
  const answer = await (response.headers.get("Content-Type")?.includes("json") ? response.json() : response.text());
  signal?.throwIfAborted();
  return answer;
}

/** @param {"models" | "datasets"} kind @param {AbortSignal} [signal] @returns {Promise<string[]>} */
export async function listNames(kind, signal) {
  const names = [];
  for (let more = true; more;) {
    const page = await send({ path: `v1/${kind}`, query: { offset: names.length, limit: 1000 } }, signal);
    for (const entry of page[kind]) names.push(entry.name);
    more = page.next !== null;
  }
  return names;
}

/** The same request for a POSIX shell, with a variable in place of the key. @param {Call} call */
export function curlOf(call) {
  const quoted = (/** @type {string} */ text) => `'${text.replaceAll("'", "'\\''")}'`;
  const parts = ["curl"];
  if (storedKey()) parts.push('-H "Authorization: Bearer $TAILWATER_KEY"');
  if (call.file) parts.push("-T", quoted(call.file.name));
  else if (call.method) parts.push("-X", call.method);
  parts.push(quoted(urlOf(call)));
  if (call.body) parts.push("-d", quoted(JSON.stringify(call.body)));
  return parts.join(" ");
}
