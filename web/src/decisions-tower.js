/** A tower of layers: each layer's price, and the loss gross, ceded and net. */

import { roughSamples } from "./decisions-ask.js";
import { blankRow, towerForm } from "./decisions-form.js";
import { amounts, block, curves, ends, sideBySide, summaryOf } from "./decisions-parts.js";
import { LEAST_TAIL_SAMPLES, Unavailable } from "./decisions-scope.js";
import { Mistake, readDraft, termsOf, typed } from "./decisions-terms.js";
import { h, note } from "./dom.js";
import { counted, exact, money, percent } from "./format.js";
import { estimateNote, keyFigures, sourceOf } from "./key-figures.js";
import { table } from "./table.js";

const FIRST_ATTACHMENT = 10; // years
const PATIENCE_MS = 700;
const LEAST_GAP = 0.09; // between two marks of the picture's scale, as a share of its height
const VIEWS = /** @type {const} */ ([
  ["Gross", "gross"],
  ["Ceded", "ceded"],
  ["Net", "net"],
]);

/** The tower in the address; or else one round layer of the model's own size. @param {Decisions.Context} context @returns {Promise<Decisions.Draft>} */
export async function draftOf({ choice, scope, roughly }) {
  const draft = readDraft();
  if (draft) return draft;
  const row = blankRow(scope);
  const byEvent = row.basis === "event";
  const { results } = await roughly({
    return_periods: [Math.min(FIRST_ATTACHMENT, Math.sqrt(choice.period)), choice.period],
    basis: byEvent ? "occurrence" : undefined,
  });
  const [low, high] = results[0].measures.map((at) => Number(at.var.toPrecision(2)));
  if (!(low >= 0 && high > low)) return { quota: "", rows: [] };
  const band = { attachment: typed(low), limit: typed(Number((high - low).toPrecision(2))) };
  return { quota: "", rows: [{ ...row, ...band, ...(byEvent && { reinstatements: "1", rate: "100" }) }] };
}

/** @param {Decisions.Layer} layer @param {(amount: number) => string} format */
const bandOf = ({ limit, attachment, share }, format) =>
  `${share < 1 ? `${typed(100 * share)}% of ` : ""}${limit ? format(limit) : "unlimited"} xs ${format(attachment)}`;

/** @param {Decisions.Layer} layer @param {boolean} annual */
function wording(layer, annual) {
  const { limit, reinstatements: count, reinstatement_rates: rate } = layer;
  const times = count === undefined ? "unlimited reinstatements" : counted(count, "reinstatement");
  const cost = count === 0 ? "" : rate ? ` at ${typed(100 * rate)}%` : ", free";
  return `${bandOf(layer, typed)} ${annual ? "a year" : "each event"}${annual || !limit ? "" : `; ${times}${cost}`}`;
}

/** For a file to say which tower its figures are under. @param {Decisions.Terms} terms */
export function aboutTreaty({ quota_share: quota, layers = [], annual_layers: annual = [] }) {
  const parts = [...layers, ...annual].map((layer) => wording(layer, annual.includes(layer)));
  return { Treaty: [...(quota ? [`${typed(100 * quota)}% quota share`] : []), ...parts].join(" + ") };
}

/** Layers to scale, each as wide as its share. @param {string} title @param {Decisions.Layer[]} layers @param {string | null} unit */
function picture(title, layers, unit) {
  const highest = Math.max(...layers.map(({ attachment, limit }) => attachment + (limit ?? 0)));
  const top = (layers.every(({ limit }) => limit) ? highest : 1.3 * highest) || 1;
  const topOf = (/** @type {Decisions.Layer} */ { attachment, limit }) => (limit ? attachment + limit : top);
  /** @type {{ layer: Decisions.Layer, right: number }[]} */
  const placed = [];
  const blocks = [...layers]
    .sort((a, b) => a.attachment - b.attachment)
    .map((layer) => {
      const beside = placed.filter((other) => topOf(other.layer) > layer.attachment * (1 + 1e-12));
      const left = Math.min(Math.max(0, ...beside.map(({ right }) => right)), 1 - layer.share);
      placed.push({ layer, right: left + layer.share });
      const height = (topOf(layer) - layer.attachment) / top;
      const text = `${layer.name}: ${bandOf(layer, money(unit))}`;
      const element = h("div", { title: text }, height > 0.06 && text);
      const box = { left, width: layer.share, bottom: layer.attachment / top, height };
      for (const [side, size] of Object.entries(box)) element.style.setProperty(side, `${100 * size}%`);
      return element;
    });
  /** @type {number[]} */
  const marked = [];
  const edges = layers.flatMap(({ attachment, limit }) => [attachment, attachment + (limit ?? 0)]);
  for (const edge of [...edges.sort((a, b) => b - a), 0])
    if ((marked.at(-1) ?? Infinity) - edge >= LEAST_GAP * top) marked.push(edge);
  const marks = marked.map((edge) => {
    const mark = h("span", {}, money(unit)(edge));
    mark.style.bottom = `${(100 * edge) / top}%`;
    return mark;
  });
  const label = `${title}. ${layers.map((layer) => `${layer.name}: ${bandOf(layer, money(unit))}`).join("; ")}`;
  return h(
    "figure",
    {},
    h("div", { class: "tower", role: "img", "aria-label": label }, ...blocks, ...marks),
    h("figcaption", { class: "note" }, `${title}, to scale`),
  );
}

/** @param {Decisions.Priced[]} priced @param {Decisions.Terms} terms @param {Model} model */
function prices(priced, { layers = [], annual_layers: annual = [], quota_share: quota }, { name, unit }) {
  const words = new Map([...layers, ...annual].map((layer) => [layer.name, wording(layer, annual.includes(layer))]));
  const columns = [
    { title: "Layer" },
    ...amounts(
      unit,
      "Upfront premium",
      "95% low",
      "95% high",
      "Reinstatement premium",
      "Expected loss",
      "Standard deviation",
    ),
    ...["Loss on line", "Chance it pays", "Chance it is used up"].map((title) => ({ title, number: percent })),
    { title: "Terms", text: (/** @type {string} */ text) => h("span", { class: "wording" }, text) },
  ];
  const rows = priced.map((layer) => [
    ...[layer.name, layer.upfront_premium, ...ends(layer.upfront_premium_ci), layer.reinstatement_premium],
    ...[
      layer.expected_loss,
      layer.loss_sd,
      layer.loss_on_line,
      layer.attachment_probability,
      layer.exhaustion_probability,
    ],
    words.get(layer.name) ?? null,
  ]);
  return block(
    "prices",
    "Each layer's price",
    note(
      "Pure premiums for a year, with no loading for expenses or profit: upfront and reinstatement premium sum to the expected loss. The loss on line is that loss over the layer's share of its limit.",
      layers.length > 0 &&
        " A layer is used up when its last reinstatement is spent; with unlimited ones, when an event goes through its top.",
      quota !== undefined && ` The layers see what the quota share leaves: ${typed(100 - 100 * quota)}% of each loss.`,
    ),
    table(`${name} layers`, columns, rows, { about: { "Return period (years)": null, "Quota share": quota ?? 0 } }),
  );
}

/** @param {Desk} desk @param {Choice} choice @param {Decisions.Terms} terms @param {Decisions.Outcome} result @param {number[]} periods @param {Child} lead */
function showPrice(desk, { model, period }, terms, result, periods, lead) {
  const at = (/** @type {Decisions.Figures} */ loss) => loss.measures[periods.indexOf(period)];
  const years = `${exact(period)}-year`;
  /** @param {string} id @param {string} name @param {Decisions.Figures} loss @param {string} meaning */
  const key = (id, name, loss, meaning) => ({ id, name, value: at(loss).var, interval: at(loss).var_ci, meaning });
  const { gross, ceded, net, layers } = result;
  const rows = VIEWS.map(([name, view]) => [name, ...summaryOf(result[view], periods.indexOf(period))]);
  desk.show(
    lead,
    keyFigures(model.unit, [
      key("gross-var", `Gross ${years} loss`, gross, "Before the treaty."),
      key("net-var", `Net ${years} loss`, net, "What is kept, before premiums."),
      {
        id: "ceded-mean",
        name: "Ceded in an average year",
        value: ceded.mean,
        interval: ceded.mean_ci,
        meaning: "The pure price of the whole treaty.",
      },
    ]),
    layers.length > 0 && prices(layers, terms, model),
    sideBySide(
      block(
        "perspectives",
        "Gross, ceded and net",
        note(
          `Losses in a year, without premiums; VaR, ES and capital are for ${exact(period)} years. Ceded and net averages sum to the gross, but the other figures need not.`,
        ),
        table(
          `${model.name} gross, ceded and net`,
          [{ title: "Loss" }, ...amounts(model.unit, "Average", "VaR", "ES", "Capital")],
          rows,
          { alike: true, about: aboutTreaty(terms) },
        ),
        h(
          "div",
          { class: "towers" },
          terms.layers && picture("Layers on each event", terms.layers, model.unit),
          terms.annual_layers &&
            picture(
              `Layers on ${terms.layers ? "what is left of the year" : "the year's total"}`,
              terms.annual_layers,
              model.unit,
            ),
        ),
      ),
      block(
        "treaty-curves",
        "By return period",
        curves(
          desk,
          "Gross, ceded and net by return period",
          model.unit,
          VIEWS.map(([name, view]) => [name, result[view]]),
          aboutTreaty(terms),
        ),
      ),
    ),
  );
}

/** If the answer keeps the reader waiting, a rough one stands in for it. @param {Desk} desk @param {Decisions.Context} context @param {Decisions.Terms} terms @param {string} remark */
async function price(desk, { choice, scope, periods, ask, roughly }, terms, remark) {
  const few = roughSamples(choice);
  const settled = new AbortController();
  async function estimate() {
    const signal = AbortSignal.any([settled.signal, desk.signal]);
    const reached = periods.filter((period) => period * LEAST_TAIL_SAMPLES <= few);
    const { results } = await roughly({ terms, return_periods: reached }, signal);
    signal.throwIfAborted();
    showPrice(desk, choice, terms, results[0], reached, estimateNote(few));
  }
  const worthIt = !scope.givenYears && 2 * few <= choice.samples;
  const timer = worthIt ? setTimeout(() => estimate().catch(() => {}), PATIENCE_MS) : undefined; // the answer proper reports a fault
  try {
    const answer = await ask({ terms, return_periods: periods });
    const source = scope.givenYears
      ? `From the table's ${exact(scope.givenYears)} years, with no simulation.`
      : sourceOf(choice.model, answer) +
        (choice.automatic ? " The Risk view draws other years, so its figures may differ by that error." : "");
    showPrice(desk, choice, terms, answer.results[0], periods, note(remark, source));
  } catch (error) {
    if (!desk.signal.aborted) desk.show(); // an estimate that will not be refined
    throw error;
  } finally {
    clearTimeout(timer);
    settled.abort();
  }
}

/** @param {() => unknown} reprice */
export function tower(reprice) {
  const form = towerForm(reprice);
  /** @param {Desk} desk @param {Decisions.Context} context */
  async function draw(desk, context) {
    const { model, period } = context.choice;
    const suggested = !readDraft();
    if (suggested) desk.show(note("Finding a layer to start from…"));
    const draft = await draftOf(context).finally(() => desk.signal.aborted || desk.show());
    desk.signal.throwIfAborted();
    if (form.element.hidden) form.show(draft, context.scope, model.unit);
    form.mark();
    try {
      const terms = termsOf(draft, context.scope);
      if (!terms)
        throw new Unavailable("Add a layer or a quota share, to see its price and what it takes off the loss.");
      const start = `This layer is only a start, reaching to about the ${exact(period)}-year ${terms.layers ? "event" : "loss"}: change it to your own. `;
      await price(desk, context, terms, suggested ? start : "");
    } catch (error) {
      if (!(error instanceof Mistake)) throw error;
      form.mark(error.control);
      desk.show(h("div", { class: "error", role: "alert" }, h("p", {}, error.message)));
    }
  }
  return { controls: form.element, draw };
}
