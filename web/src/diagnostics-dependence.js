/** How the sites move together: every pair's tau, and one pair's data beside the model. */

import { chosen, remember } from "./address.js";
import { plot } from "./charts.js";
import { field, h, note, select } from "./dom.js";
import { TIMELESS } from "./download.js";
import { copulaName, exact, number } from "./format.js";
import { heatMap } from "./heat-map.js";
import { hasCopula, sitesOf } from "./model.js";
import { copulaDraws, observationsOf } from "./observations.js";
import { panel } from "./panel.js";

const MOST_SITES = 100;
const DRAWS = 500;
const LEAST_DRAWS = 200; // to show a shape, beside a short record
const MOST_DOTS = 2000;

/** Draws as the table of an analysis, in which a site named like a label would be left out. @param {Desk} desk @param {Model} model @param {string[]} sites */
async function drawnRows(desk, model, sites) {
  const draws = await copulaDraws(desk, model, DRAWS);
  const rowOf = (/** @type {number} */ row) => sites.map((site, i) => [`site ${i + 1}`, draws.get(site)?.[row]]);
  return Array.from({ length: DRAWS }, (_, row) => Object.fromEntries(rowOf(row)));
}

/** @param {Desk} desk @param {Model} model @param {string[]} all @param {(first: string, second: string) => void} onPair */
async function tauMatrix(desk, model, all, onPair) {
  const sites = all.slice(0, MOST_SITES);
  const observations = await observationsOf(desk, model);
  const source = observations ? { ...observations, sites } : { rows: await drawnRows(desk, model, sites) };
  const answer = await desk.ask({ path: "v1/analyses/dependence", body: { ...source, bootstrap: 0 } });
  desk.show(
    note(
      `Kendall's tau in ${observations ? `${exact(answer.rows)} rows of data` : `${DRAWS} draws from the model`}.`,
      " At 1 two sites always rise together, and at 0 they are unrelated. Pick a square to see that pair.",
      all.length > MOST_SITES &&
        ` These are the first ${MOST_SITES} of ${exact(all.length)} sites; choose a region for others.`,
    ),
    heatMap(sites, answer.kendall, onPair),
  );
}

/** @param {Desk} desk @param {Model} model @param {string[]} sites two of them */
async function pairScatter(desk, model, sites) {
  if (sites[0] === sites[1]) return desk.show(note("Choose two different sites."));
  const observations = await observationsOf(desk, model);
  const body = { ...observations, sites, ranks: true, bootstrap: 0 };
  /** @type {{ pair: { ranks: number[][], kendall: number | null } } | null} */
  const data = observations && (await desk.ask({ path: "v1/analyses/dependence", body }));
  const stride = Math.ceil((data?.pair.ranks.length ?? 1) / MOST_DOTS);
  const observed = data?.pair.ranks.filter((_, row) => row % stride === 0);
  const draws = await copulaDraws(desk, model, Math.max(observed?.length ?? DRAWS, LEAST_DRAWS));
  const [first, second] = sites.map((site) => draws.get(site));
  if (!first || !second) throw new Error(`the model has no site '${sites[first ? 1 : 0]}'`);
  const [x, y] = sites.map((title) => ({ title, format: number, min: 0, max: 1, ticks: [0, 0.25, 0.5, 0.75, 1] }));
  /** @param {string} label @param {number[][]} pairs @param {number} kind */
  function scatter(label, pairs, kind) {
    const points = pairs.map(([u, v]) => ({ x: u, y: v }));
    const picture = plot(desk.signal, label, x, y, [{ label, points, style: "dots", kind }], { about: TIMELESS });
    return h("div", {}, h("h3", {}, label), picture);
  }
  const content = [
    note(
      "Ranks, from the smallest value at 0 to the largest at 1. Dots that crowd a corner are extremes at both sites at once. ",
      data ? "A good model looks like the data." : "The dependence has no table of its own to set beside its draws.",
      stride > 1 && ` One row in ${stride} is drawn.`,
    ),
    h(
      "div",
      { class: "pair" },
      observed && scatter("Observed", observed, 0),
      scatter(
        "The model's copula",
        first.map((u, row) => [u, second[row]]),
        1,
      ),
    ),
  ];
  desk.show(...content);
  if (!data) return;
  /** @type {{ copula: Copula }} */
  const { copula } = await desk.ask({ path: "v1/analyses/copula", body: { ...observations, sites } });
  const best = `The best copula for this pair alone is ${copulaName(copula)}, with a tau of ${number(copula.tau)}.`;
  desk.show(...content, note(`The data have a tau of ${number(data.pair.kendall)}. ${best}`));
}

/** @param {Choice} choice @param {AbortSignal} signal */
export function dependencePanels(choice, signal) {
  const { model } = choice;
  const sites = sitesOf(choice).map(({ site }) => site);
  const instead = (/** @type {string} */ text) => [h("p", { class: "note wide" }, text)];
  if (model.specification.members) return instead("Choose a member's own model to see how its sites are tied.");
  if (!hasCopula(model)) return instead("This model has no copula: sites are hit together as in its given events.");
  if (sites.length < 2) return instead("Dependence needs a region with two sites or more.");

  const [first, second] = ["first", "second"].map((id, i) => select(id, sites, chosen(id) ?? sites[i]));
  for (const list of [first, second]) list.addEventListener("change", () => showPair(first.value, second.value));
  const controls = [field("First site", first), field("Second site", second)];
  const pair = panel({ id: "pair", title: "One pair", signal, controls }, (desk) =>
    pairScatter(desk, model, [first.value, second.value]),
  );
  /** @param {string} a @param {string} b */
  function showPair(a, b) {
    [first.value, second.value] = [a, b];
    remember({ first: a, second: b });
    pair.load();
  }
  const matrix = panel({ id: "tau", title: "Dependence between sites", signal }, (desk) =>
    tauMatrix(desk, model, sites, showPair),
  );
  return [matrix.element, pair.element];
}
