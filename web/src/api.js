/** The client of the public API: keys, jobs, errors and curl commands. */

const KEY_ITEM = "tailwater-key";
const MOST_TRIES = 4;
const LONGEST_POLL_MS = 1500;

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

/** One request, repeated while the service asks for patience. @param {Call} call @param {AbortSignal} [signal] */
async function exchange(call, signal) {
  const headers = new Headers({ Prefer: call.method === "PUT" ? "respond-async" : "wait=1" });
  if (storedKey()) headers.set("Authorization", `Bearer ${storedKey()}`);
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

/** @param {Job} job @param {AbortSignal} [signal] @param {(job: Job) => void} [onProgress] */
async function follow(job, signal, onProgress) {
  const path = `v1/jobs/${job.id}`;
  for (let wait = 100; ["queued", "running"].includes(job.state); wait = Math.min(1.5 * wait, LONGEST_POLL_MS)) {
    onProgress?.(job);
    await pause(wait);
    job = await (await exchange({ path }, signal)).json();
  }
  if (job.state === "cancelled") throw new ApiError("cancelled", "the job was cancelled");
  if (job.error) throw new ApiError(job.error.code, job.error.detail);
  return exchange({ path: `${path}/result` }, signal);
}

/**
 * The answer, as parsed JSON or as text. Aborting stops the wait but not the job, which other clients may share.
 * @param {Call} call
 * @param {AbortSignal} [signal]
 * @param {(job: Job) => void} [onProgress]
 * @returns {Promise<any>}
 */
export async function send(call, signal, onProgress) {
  let response = await exchange(call, signal);
  if (response.status === 202) response = await follow(await response.json(), signal, onProgress);
  return response.headers.get("Content-Type")?.includes("json") ? response.json() : response.text();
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
