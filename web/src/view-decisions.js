/** What to buy, hold and build: treaties, allocation, stress tests, protection, and models side by side. */

import { allocation, perspective } from "./decisions-allocation.js";
import { twoModels } from "./decisions-compare.js";
import { perils } from "./decisions-perils.js";
import { protection } from "./decisions-protection.js";
import { asker, checkChoice, fitted, scopeOf, Unavailable } from "./decisions-scope.js";
import { stressTest } from "./decisions-stress.js";
import { tower } from "./decisions-tower.js";
import { h } from "./dom.js";
import { panel } from "./panel.js";

/** @typedef {{ controls?: Child, draw: (desk: Desk, context: Decisions.Context) => Promise<void> }} Question */

/** @param {Choice} choice @param {AbortSignal} signal */
export function decisionsView(choice, signal) {
  /** @type {Promise<Decisions.Scope> | undefined} */
  let known;
  const scopeNow = () =>
    (known ??= scopeOf(fitted(choice.model), choice.samples, signal).catch((error) => {
      known = undefined; // so that "Try again" does
      throw error;
    }));

  /** @param {string} id @param {string} title @param {(redraw: () => void, choice: Choice) => Question} build @param {() => unknown} [alsoRedraw] */
  function question(id, title, build, alsoRedraw) {
    const { controls, draw } = build(() => {
      shown.load();
      alsoRedraw?.();
    }, choice);
    const shown = panel({ id, title, signal, wide: true, openWarnings: true, controls: [controls] }, async (desk) => {
      try {
        const scope = await scopeNow();
        checkChoice(scope, choice);
        await draw(desk, { choice, scope, ask: asker(desk, choice, scope) });
      } catch (error) {
        if (!(error instanceof Unavailable)) throw error;
        if (!desk.signal.aborted) desk.show(h("p", { class: "unavailable" }, error.message));
      }
    });
    shown.element.classList.add("decision");
    return shown;
  }

  const treaty = question("tower", "Reinsurance tower", tower, () => perspective() !== "gross" && capital.load());
  const capital = question("allocation", "Capital allocation: contributions to Expected Shortfall", allocation);
  return [
    treaty,
    capital,
    question("stress-test", "Stress test", stressTest),
    question("protection", "The benefit of protection", protection),
    question("two-models", "Two models side by side", twoModels),
    question("perils", "Portfolio by peril", perils),
  ].map(({ element }) => element);
}
