/** Two models side by side, or one model in two years or scenarios. */

import { chosen, chosenNumber, remember } from "./address.js";
import { listNames, modelPath, send } from "./api.js";
import { block, curves, sideBySide } from "./decisions-parts.js";
import { asker, checkChoice, curvePeriods, scopeOf, Unavailable } from "./decisions-scope.js";
import { field, fill, h, note, select } from "./dom.js";
import { exact, money, share } from "./format.js";
import { table } from "./table.js";

/** @param {Partial<Case>} when */
const caseName = ({ year, scenario }) => [year, scenario].filter(Boolean).join(", ");

/** That of the address; or else the nearest to the page's own, or to today. @param {Model} other @param {Choice} choice */
function caseOf({ cases }, choice) {
  const [year, scenario] = [chosenNumber("other_year"), chosen("other_scenario")];
  if (year !== undefined || scenario !== undefined) {
    const named = cases.find((it) => (it.year ?? undefined) === year && (it.scenario ?? undefined) === scenario);
    return named ?? { year: year ?? null, scenario: scenario ?? null };
  }
  const distance = (/** @type {Case} */ it) =>
    Math.abs(Number(it.year) - (choice.year ?? new Date().getFullYear())) + (it.scenario === choice.scenario ? 0 : 0.5);
  return cases.reduce((best, it) => (distance(it) < distance(best) ? it : best));
}

/** @param {Desk} desk @param {Decisions.Context} context @param {Choice} second @param {Decisions.Scope} scope */
async function compare(desk, context, second, scope) {
  const first = context.choice;
  const periods = curvePeriods(first.period, Math.min(context.scope.longestPeriod, scope.longestPeriod));
  const [a] = await context.ask({ return_periods: periods });
  const [b] = await asker(desk, second, scope)({ return_periods: periods });
  const [own, others] = [first, second].map((it) => [it.model.name, caseName(it)].filter(Boolean).join(", "));
  const names = [own, others === own ? `${others} (again)` : others];
  const units = [first.model.unit, second.model.unit];
  const alike = units[0] === units[1];
  const at = periods.indexOf(first.period);
  const years = `${exact(first.period)}-year`;
  /** @type {[string, (loss: Decisions.Figures) => number | null][]} */
  const figures = [
    ["Average", (loss) => loss.mean],
    ...periods.map(
      (period, i) =>
        /** @type {[string, (loss: Decisions.Figures) => number]} */ ([
          `${exact(period)}-year VaR`,
          (loss) => loss.measures[i].var,
        ]),
    ),
    [`${years} ES`, (loss) => loss.measures[at].es],
    [`${years} capital`, (loss) => loss.measures[at].capital],
  ];
  const rows = figures.map(([name, read]) => {
    const [from, to] = [read(a), read(b)];
    const change = from !== null && from > 0 && to !== null ? to / from - 1 : null;
    return [name, from, to, ...(alike ? [change] : [])];
  });
  const columns = [
    { title: "Figure" },
    ...names.map((title, i) => ({ title, number: money(units[i]) })),
    ...(alike
      ? [
          {
            title: "Change",
            number: (/** @type {number | null} */ value) => `${Number(value) > 0 ? "+" : ""}${share(value)}`,
          },
        ]
      : []),
  ];
  const numbers = block("both-figures", "Gross losses", table(`${names[0]} beside ${names[1]}`, columns, rows));
  if (!alike) {
    const [one, two] = units.map((unit) => unit ?? "no stated unit");
    return desk.show(
      note(`One is in ${one} and the other in ${two}, so they share no chart and no change is given.`),
      numbers,
    );
  }
  desk.show(
    note(
      "The change is from the first to the second. Where their 95% bands overlap, it may be no more than the error of sampling.",
    ),
    sideBySide(
      numbers,
      block(
        "both-curves",
        "By return period",
        curves(desk, "Two models by return period", units[0], [
          [names[0], a],
          [names[1], b],
        ]),
      ),
    ),
  );
}

/** @param {() => unknown} redraw */
export function twoModels(redraw) {
  const [models, cases] = [h("div"), h("div")];
  /** @param {string} other */
  function changeModel(other) {
    remember({ other: other || undefined, other_year: undefined, other_scenario: undefined });
    fill(cases);
    redraw();
  }
  /** @param {Case} when */
  const keep = ({ year, scenario }) =>
    remember({ other_year: year ?? undefined, other_scenario: scenario ?? undefined });

  /** @param {Desk} desk @param {Decisions.Context} context */
  async function draw(desk, context) {
    const { choice } = context;
    const name = chosen("other") ?? "";
    const names = await listNames("models", desk.signal);
    if (!models.firstChild)
      fill(models, field("Beside", select("other", [["", "Choose a model"], ...names], name, changeModel)));
    if (!name)
      throw new Unavailable(
        `Choose a model to set beside this one${choice.model.cases.length > 1 ? ", or this one again for another year or scenario" : ""}.`,
      );
    if (!names.includes(name)) throw new Unavailable(`There is no model '${name}'.`);
    /** @type {Decisions.Fitted} */
    const model = await send({ path: modelPath(name) }, desk.signal);
    const scope = await scopeOf(model, choice.samples, desk.signal);
    desk.signal.throwIfAborted();
    const when = caseOf(model, choice);
    keep(when);
    /** @param {string} next */
    function changeCase(next) {
      keep(model.cases.find((it) => caseName(it) === next) ?? when);
      redraw();
    }
    if (!cases.firstChild && caseName(when))
      fill(cases, field("In", select("other_case", model.cases.map(caseName), caseName(when), changeCase)));
    const second = { ...choice, model, year: when.year ?? undefined, scenario: when.scenario ?? undefined };
    checkChoice(scope, second);
    await compare(desk, context, second, scope);
  }
  return { controls: h("div", { class: "row" }, models, cases), draw };
}
