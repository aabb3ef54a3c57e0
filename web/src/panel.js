/** A card that fills itself from the API, and shows its own progress, errors, warnings and curl commands. */

import { ApiError, cancelJob, curlOf, send } from "./api.js";
import { button, disclosure, fill, h } from "./dom.js";
import { counted } from "./format.js";
import { askForKey } from "./key.js";
import { messageList, messagesOf, warningsIn } from "./warnings.js";

/** @param {unknown} error @param {() => unknown} retry */
export function errorBox(error, retry) {
  const message = error instanceof Error ? error.message : String(error);
  const needsKey = error instanceof ApiError && (error.status === 401 || error.code === "read_only_key");
  return h(
    "div",
    { class: "error", role: "alert" },
    h("p", {}, message[0].toUpperCase() + message.slice(1)),
    needsKey ? button("Enter a key", () => askForKey(retry)) : button("Try again", retry),
  );
}

/** @param {Warning[]} warnings @param {boolean} open */
export function warningList(warnings, open) {
  const messages = messagesOf(warnings);
  if (messages.length === 0) return null;
  const list = messageList(messages);
  return h("details", { class: "warnings", open }, h("summary", {}, counted(messages.length, "warning")), list);
}

/** @param {Call} call */
function command(call) {
  const text = h("pre", { tabindex: 0 }, curlOf(call));
  const copy = button("Copy", async () => {
    getSelection()?.selectAllChildren(text);
    const copied = await navigator.clipboard?.writeText(curlOf(call)).then(
      () => true,
      () => false,
    );
    copy.textContent = copied ? "Copied" : "Selected";
  });
  return h("div", { class: "command" }, text, copy);
}

/** @param {HTMLElement} status @param {string} title @returns {(job: Job) => void} */
function showProgress(status, title) {
  const bar = h("progress", { "aria-label": `Progress of ${title}` });
  const text = h("span", {}, "Working…");
  let id = "";
  const stop = () => cancelJob(id).catch((error) => fill(text, error.message));
  const cancel = button("Cancel", stop, { hidden: true });
  fill(status, h("div", { class: "progress" }, bar, text, cancel));
  return (job) => {
    id = job.id;
    bar.value = job.progress;
    fill(text, job.state === "queued" ? "Queued" : `${Math.round(100 * job.progress)}%`);
    cancel.hidden = false;
  };
}

/**
 * @typedef {object} Options
 * @property {string} id
 * @property {string} title
 * @property {AbortSignal} [signal] fires when the view is left
 * @property {boolean} [wide] takes the full width
 * @property {boolean} [openWarnings]
 * @property {Child[]} [controls] stay in place while the content is drawn anew
 * @property {(call: Call, answer: any) => void} [onAnswer]
 * @property {() => void} [onChange] called when it starts to load, and when it ends
 */

/**
 * Whatever `draw` has shown before it fails stays, with the error below it.
 * @param {Options} options
 * @param {(desk: Desk) => Promise<void>} draw
 */
export function panel({ id, title, signal, wide, openWarnings = false, controls = [], onAnswer, onChange }, draw) {
  const [body, status, footer] = [h("div", { class: "body" }), h("div"), h("footer")];
  const heading = h("div", { class: "heading" }, h("h2", { id: `${id}-title` }, title), ...controls);
  const attributes = { id, class: wide ? "panel wide" : "panel", "aria-labelledby": `${id}-title` };
  const element = h("section", attributes, heading, body, status, footer);
  let attempt = new AbortController();
  signal?.addEventListener("abort", () => attempt.abort());

  async function load() {
    attempt.abort();
    attempt = new AbortController();
    const own = attempt.signal;
    const calls = /** @type {Call[]} */ ([]);
    const warnings = /** @type {Warning[]} */ ([]);
    /** @type {Desk["ask"]} */
    async function ask(call, onEstimate) {
      own.throwIfAborted();
      calls.push(call);
      const onProgress = showProgress(status, title);
      const answer = await send(call, own, (job) => {
        onProgress(job);
        if (job.estimate) onEstimate?.(job.estimate);
      });
      dispatchEvent(new CustomEvent("answer", { detail: answer }));
      own.throwIfAborted();
      onAnswer?.(call, answer);
      warnings.push(...warningsIn(call, answer));
      return answer;
    }
    element.ariaBusy = "true";
    onChange?.();
    body.style.minHeight = `${body.offsetHeight}px`; // so that the page does not jump meanwhile
    fill(body);
    const failure = await draw({ ask, signal: own, show: (...content) => fill(body, ...content) }).then(
      () => null,
      (error) => errorBox(error, load),
    );
    if (own.aborted) return;
    fill(status, failure);
    fill(
      footer,
      warningList(warnings, openWarnings),
      calls.length > 0 && disclosure("Ask with curl", () => calls.map(command)),
    );
    body.style.minHeight = "";
    element.ariaBusy = "false";
    onChange?.();
  }

  load();
  return { element, load };
}
