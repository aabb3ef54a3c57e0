/** Draws the view that the address names, and again whenever the address or the theme changes. */

import { chosen, freshLink, link, remember } from "./address.js";
import { listNames, modelPath, send } from "./api.js";
import { choiceBar, endOfTrend, modelField, readChoice } from "./choice.js";
import { fill, h, note } from "./dom.js";
import { setSubject } from "./download.js";
import { askForKey } from "./key.js";
import { warningsOf } from "./model.js";
import { errorBox, warningList } from "./panel.js";
import { decisionsView } from "./view-decisions.js";
import { diagnosticsView } from "./view-diagnostics.js";
import { mapView } from "./view-map.js";
import { referenceView } from "./view-reference.js";
import { reportView } from "./view-report.js";
import { riskView } from "./view-risk.js";
import { uploadView } from "./view-upload.js";

/** The example that has something to show in every view. */
const FIRST_MODEL = "demo-rivers";

/** @param {string} id */
const part = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {Model} model */
function about(model) {
  const { description } = model.specification;
  return h("div", { class: "about" }, description && note(description), warningList(warningsOf(model), model.stale));
}

/** An answer from a newer fit must not stand beside the old figures, or take the old unit. @param {Model} model @param {AbortSignal} signal */
function followRefit({ name, version }, signal) {
  /** @param {Event} event */
  function check(event) {
    const answer = /** @type {CustomEvent} */ (event).detail;
    if (answer.model === name && answer.version && answer.version !== version) draw();
  }
  addEventListener("answer", check, { signal });
}

/** @param {(choice: Choice, signal: AbortSignal) => Child[]} view */
const ofModel = (view) => async (/** @type {AbortSignal} */ signal) => {
  const names = await listNames("models", signal);
  const name = chosen("model") ?? (names.includes(FIRST_MODEL) ? FIRST_MODEL : names[0]);
  if (name === undefined) {
    const start = h("a", { href: freshLink({ view: "upload" }) }, "Make one from your files");
    return [h("p", { class: "empty" }, "There is no model yet. ", start, ", or start the service with --examples.")];
  }
  try {
    const model = await send({ path: modelPath(name) }, signal);
    const choice = readChoice(model, await endOfTrend(model, names, signal));
    setSubject(choice);
    followRefit(model, signal);
    remember({ model: name });
    const panels = h("div", { class: "panels" }, ...view(choice, signal));
    return [choiceBar(names, choice), about(choice.model), panels];
  } catch (error) {
    return [h("div", { class: "choices" }, modelField(names, name)), errorBox(error, draw)];
  }
};

/** @type {Map<string, [string, (signal: AbortSignal) => Promise<Child[]>]>} */
const VIEWS = new Map([
  ["risk", ["Risk", ofModel(riskView)]],
  ["map", ["Map", ofModel(mapView)]],
  ["decisions", ["Decisions", ofModel(decisionsView)]],
  ["diagnostics", ["Diagnostics", ofModel(diagnosticsView)]],
  ["report", ["Report", ofModel(reportView)]],
  ["upload", ["New model", uploadView]],
  ["api", ["API", referenceView]],
]);

const tabs = [...VIEWS].map(([view, [title]]) => {
  const tab = h("a", { id: `view-${view}` }, title);
  const refresh = () => (tab.href = link({ view })); // a panel may have changed the address since
  for (const event of ["focus", "pointerdown"]) tab.addEventListener(event, refresh);
  return { view, tab, refresh };
});

let drawing = new AbortController();
let drawnView = "";

async function draw() {
  drawing.abort();
  drawing = new AbortController();
  const { signal } = drawing;
  const main = part("main");
  const name = chosen("view") ?? "risk";
  const unknown = () => Promise.reject(new Error(`there is no view '${name}'; choose one above`));
  const [title, build] = VIEWS.get(name) ?? ["Not found", unknown];
  for (const { view, tab, refresh } of tabs) {
    tab.ariaCurrent = view === name ? "page" : null;
    refresh();
  }
  main.ariaBusy = "true";
  document.documentElement.classList.toggle("paper", name === "report"); // light in either theme
  const content = await build(signal).catch((error) => [errorBox(error, draw)]);
  if (signal.aborted) return;
  if (!content.some((child) => child instanceof Element && child.matches(".panels"))) setSubject();
  const focused = document.activeElement?.id;
  main.style.minHeight = name === drawnView ? `${scrollY + innerHeight - main.offsetTop}px` : ""; // keeps the scroll
  fill(main, ...content);
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
  document.title = [title, chosen("model"), "Tailwater"].filter(Boolean).join(" · ");
  drawnView = name;
  main.ariaBusy = "false";
}

fill(part("views"), ...tabs.map(({ tab }) => tab));
part("key").addEventListener("click", () => askForKey(draw));
addEventListener("hashchange", draw);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => drawnView === "report" || draw());
draw();
