/** The pictures by which a model is judged. */

import { showBacktest } from "./backtest.js";
import { plot } from "./charts.js";
import { dependencePanels } from "./diagnostics-dependence.js";
import { tailPanel } from "./diagnostics-tail.js";
import { note } from "./dom.js";
import { exact, money } from "./format.js";
import { hasIndex } from "./model.js";
import { panel } from "./panel.js";
import { headlineRisk } from "./precision.js";

/** @param {Desk} desk @param {Choice} choice */
async function bufferLoad(desk, choice) {
  const risk = await headlineRisk(desk, choice);
  const sizes = risk.results[0].pool?.levels[0].by_size ?? [];
  if (sizes.length === 0) return desk.show(note("A pool needs a region with two sites or more."));
  const points = sizes.map((pool) => ({ x: pool.sites, y: pool.buffer_load }));
  const x = { title: "Sites in the pool", format: exact, ticks: points.map((point) => point.x) };
  const y = { title: "Buffer load", format: money(choice.model.unit), beginAtZero: true };
  desk.show(
    note(
      `The reserve for each contract, beyond the fair premium, that covers a 1-in-${exact(choice.period)} year. `,
      "The faster it falls, the more pooling helps. Sites join in the model's order.",
    ),
    plot(desk.signal, "Buffer load against pool size", x, y, [{ label: "Buffer load", points, style: "marked" }]),
  );
}

/** @param {Choice} choice @param {AbortSignal} signal */
export function diagnosticsView(choice, signal) {
  const options = { id: "pool", title: "Buffer load against pool size", signal, wide: true };
  return [
    panel({ id: "backtest", title: "Backtest", signal, wide: true }, (desk) => showBacktest(desk, choice)).element,
    hasIndex(choice.model) && panel(options, (desk) => bufferLoad(desk, choice)).element,
    ...dependencePanels(choice, signal),
    tailPanel(choice, signal),
  ];
}
