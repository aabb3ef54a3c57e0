/** Two models side by side, or one model in two years or scenarios. */

import { chosen, chosenNumber, remember } from "./address.js";
import { listNames, modelPath, send } from "./api.js";
import { scenariosIn } from "./choice.js";
import { contextOf } from "./decisions-ask.js";
import { amounts, block, curves, sideBySide, summaryOf } from "./decisions-parts.js";
import { checkChoice, scopeOf, Unavailable } from "./decisions-scope.js";
import { field, fill, h, note, select } from "./dom.js";
import { subjectOf } from "./download.js";
import { exact, share } from "./format.js";
import { table } from "./table.js";

/** @param {Partial<Case>} when */
const caseName = ({ year, scenario }) => [year, scenario].filter(Boolean).join(", ");

/** That of the address; or else the nearest to the page's own, or to today. @param {Model} other @param {Choice} choice */
function caseOf(other, choice) {
  const { cases } = other;
  const [year, scenario] = [chosenNumber("other_year"), chosen("other_scenario")];
  if (year !== undefined || scenario !== undefined) {
    const named = cases.find((it) => (it.year ?? undefined) === year && (it.scenario ?? undefined) === scenario);
    const at = year ?? other.years[0];
    return named ?? { year: at ?? null, scenario: scenario ?? scenariosIn(other, at)[0] ?? null };
  }
  const distance = (/** @type {Case} */ it) =>
    Math.abs(Number(it.year) - (choice.year ?? new Date().getFullYear())) + (it.scenario === choice.scenario ? 0 : 0.5);
  return cases.reduce((best, it) => (distance(it) < distance(best) ? it : best));
}

/** Its loss at those of its return periods that are `shared`. @param {Decisions.Context} context @param {number[]} shared */
async function curveOf({ ask, periods }, shared) {
  const [loss] = (await ask({ return_periods: periods })).results;
  return { ...loss, measures: shared.map((period) => loss.measures[periods.indexOf(period)]) };
}

/** @param {number | null} change */
const signed = (change) => `${Number(change) > 0 ? "+" : ""}${share(change)}`;

/** A file names both where they differ. @param {Choice[]} choices */
function aboutBoth(choices) {
  const [first, second] = choices.map(subjectOf);
  const differing = Object.keys(first).filter((title) => first[title] !== second[title]);
  return Object.fromEntries(
    differing.map((title) => [title, `${first[title] ?? "none"} and ${second[title] ?? "none"}`]),
  );
}

/** @param {Desk} desk @param {Decisions.Context} first @param {Decisions.Context} second */
async function compare(desk, first, second) {
  const periods = first.periods.filter((period) => second.periods.includes(period));
  const [a, b] = [await curveOf(first, periods), await curveOf(second, periods)];
  const choices = [first.choice, second.choice];
  const units = choices.map(({ model }) => model.unit);
  const alike = units[0] === units[1];
  const [own, others] = choices.map((it) =>
    [it.model.name, caseName(it), !alike && `in ${it.model.unit ?? "no stated unit"}`].filter(Boolean).join(", "),
  );
  const names = [own, others === own ? `${others} (again)` : others];
  const columns = [
    ...names.flatMap((title, i) => amounts(units[i], title)),
    ...(alike ? [{ title: "Change", number: signed }] : []),
  ];
  /** @param {string | number} name @param {number | null} from @param {number | null} to */
  function row(name, from, to) {
    const change = from !== null && from > 0 && to !== null ? to / from - 1 : null;
    return [name, from, to, ...(alike ? [change] : [])];
  }
  const { period } = first.choice;
  const years = `${exact(period)}-year`;
  const [from, to] = [a, b].map((loss) => summaryOf(loss, periods.indexOf(period)));
  const about = aboutBoth(choices);
  const summary = table(
    `${names[0]} beside ${names[1]}`,
    [{ title: "Gross loss" }, ...columns],
    ["Average", `${years} VaR`, `${years} ES`, `${years} capital`].map((name, i) => row(name, from[i], to[i])),
    { alike, about },
  );
  const byPeriod = table(
    `${names[0]} beside ${names[1]}, by return period`,
    [{ title: "Return period (years)", number: exact }, ...columns],
    periods.map((at, i) => row(at, a.measures[i].var, b.measures[i].var)),
    { alike, about },
  );
  const chart =
    alike &&
    curves(
      desk,
      "Two models by return period",
      units[0],
      [
        [names[0], a],
        [names[1], b],
      ],
      about,
    );
  const [one, two] = units.map((unit) => unit ?? "no stated unit");
  desk.show(
    note(
      alike
        ? "The change is from the first to the second. Where their 95% bands overlap, it may be no more than the error of simulation."
        : `One is in ${one} and the other in ${two}, so they share no chart and no change is given.`,
      alike &&
        units[0] === null &&
        choices[0].model.name !== choices[1].model.name &&
        " Neither states a unit, so they are taken to have the same.",
      second.choice.model.stale && ` The data of ${second.choice.model.name} have changed since it was fitted.`,
    ),
    h("div", { id: "both-figures" }, summary),
    sideBySide(
      block("both-periods", "VaR by return period", byPeriod),
      chart && block("both-curves", "Exceedance curves", chart),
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
    if (!model.regions.includes(choice.region))
      throw new Unavailable(`${name} has no region '${choice.region}'. Choose All regions above, or another model.`);
    checkChoice(scope, second);
    const whose = name === choice.model.name ? undefined : name;
    await compare(desk, context, contextOf({ ...desk, ask: (call) => desk.ask({ ...call, whose }) }, second, scope));
  }
  return { controls: h("div", { class: "row" }, models, cases), draw };
}
