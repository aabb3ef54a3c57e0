/** The pictures by which a model is judged. */

import { plot } from "./charts.js";
import { dependencePanels } from "./diagnostics-dependence.js";
import { tailPanel } from "./diagnostics-tail.js";
import { note } from "./dom.js";
import { exact, money } from "./format.js";
import { riskCall } from "./model.js";
import { panel } from "./panel.js";

/** @param {Desk} desk @param {Choice} choice */
async function bufferLoad(desk, choice) {
  /** @type {Risk} */
  const risk = await desk.ask(riskCall(choice));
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
  const pooled = choice.model.specification.severity?.type === "index";
  const options = { id: "pool", title: "Buffer load against pool size", signal, wide: true };
  return [
    pooled && panel(options, (desk) => bufferLoad(desk, choice)).element,
    ...dependencePanels(choice, signal),
    tailPanel(choice, signal),
  ];
}
