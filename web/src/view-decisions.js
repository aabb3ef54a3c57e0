/** What to buy, hold and build: treaties, allocation, stress tests, protection, and models side by side. */

import { ApiError } from "./api.js";
import { allocation, perspective } from "./decisions-allocation.js";
import { budgeted, contextOf } from "./decisions-ask.js";
import { twoModels } from "./decisions-compare.js";
import { perils } from "./decisions-perils.js";
import { protection } from "./decisions-protection.js";
import { checkChoice, fitted, scopeOf, Unavailable } from "./decisions-scope.js";
import { stressTest } from "./decisions-stress.js";
import { tower } from "./decisions-tower.js";
import { button, h, note } from "./dom.js";
import { inFormWords } from "./messages.js";
import { panel } from "./panel.js";

/** @typedef {{ controls?: Child, draw: (desk: Desk, context: Decisions.Context) => Promise<void> }} Question */

/** Buttons, since the fragment of the address holds the choices. @param {[string, HTMLElement][]} panels */
function contents(panels) {
  const buttons = panels.map(([name, element]) =>
    button(name, () => {
      element.tabIndex = -1;
      element.scrollIntoView();
      element.focus({ preventScroll: true });
    }),
  );
  return h("div", { class: "contents", role: "group", "aria-label": "Go to" }, ...buttons);
}

/** @param {Choice} asked @param {AbortSignal} signal */
export function decisionsView(asked, signal) {
  const choice = budgeted(asked);
  /** @type {Promise<Decisions.Scope> | undefined} */
  let known;
  const scopeNow = () =>
    (known ??= scopeOf(fitted(choice.model), choice.samples, signal).catch((error) => {
      known = undefined; // so that "Try again" does
      throw error;
    }));

  // Jobs share the processors, so the panels out of sight let the first one go ahead.
  let release = () => {};
  /** @type {Promise<void> | undefined} */
  let ahead = new Promise((resolve) => (release = resolve));
  ahead.then(() => (ahead = undefined));

  /** @param {Desk} desk @returns {Desk} */
  const inTurn = (desk) => ({
    ...desk,
    async ask(call) {
      if (ahead) {
        desk.show(note("Waiting for the tower…"));
        await ahead;
        desk.signal.throwIfAborted();
        desk.show();
      }
      return desk.ask(call);
    },
  });

  /** @param {string} id @param {string} title @param {(redraw: () => void, choice: Choice) => Question} build @param {() => unknown} [alsoRedraw] */
  function question(id, title, build, alsoRedraw) {
    const { controls, draw } = build(() => {
      shown.load();
      alsoRedraw?.();
    }, choice);
    const first = build === tower;
    const shown = panel({ id, title, signal, wide: true, openWarnings: first, controls: [controls] }, async (own) => {
      const desk = first ? own : inTurn(own);
      try {
        const scope = await scopeNow();
        checkChoice(scope, choice);
        await draw(desk, contextOf(desk, choice, scope));
      } catch (error) {
        if (error instanceof ApiError) error.message = inFormWords(error.message);
        if (!(error instanceof Unavailable)) throw error;
        if (!desk.signal.aborted) desk.show(h("p", { class: "unavailable" }, error.message));
      } finally {
        if (first) release();
      }
    });
    shown.element.classList.add("decision");
    return shown;
  }

  const treaty = question("tower", "Reinsurance tower", tower, () => perspective() !== "gross" && capital.load());
  const capital = question("allocation", "Capital allocation: contributions to Expected Shortfall", allocation);
  /** @type {[string, HTMLElement][]} */
  const panels = [
    ["Tower", treaty.element],
    ["Allocation", capital.element],
    ["Stress test", question("stress-test", "Stress test", stressTest).element],
    ["Protection", question("protection", "The benefit of protection", protection).element],
    ["Two models", question("two-models", "Two models side by side", twoModels).element],
    ["Perils", question("perils", "Portfolio by peril", perils).element],
  ];
  return [contents(panels), ...panels.map(([, element]) => element)];
}
