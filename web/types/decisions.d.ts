// What the Decisions view reads of the API's answers (see schemas/risk.json and schemas/models.json).

declare namespace Decisions {
  /** A model, with the parts of its fit that say which questions it can answer. */
  type Fitted = Model & {
    version: string;
    members?: { model: string; version: string }[];
    fit: {
      dependence?: { type: string; independent_groups?: number };
      frequency: { type: string; rate?: number; trend?: number; base_year?: number | null };
      events?: { type: string; years?: number; samples?: number; weighted?: boolean };
      members?: { name: string; model: string }[];
    };
  };

  /** What a model can be asked. */
  interface Scope {
    model: Fitted;
    /** Those of a year loss table, which are not simulated. */
    givenYears?: number;
    longestPeriod: number;
    /** One source of simulated events, which the service can steer towards large losses. */
    steerable: boolean;
    oneLossAYear: boolean;
    /** Why a layer cannot act on each event, if so. */
    noEvents?: string;
    /** Why protection cannot be changed, if so. */
    noProtection?: string;
  }

  type Answer = { samples: number; method?: string; results: Outcome[] };

  /** Its requests are about the chosen region, year and scenario, which `fields` may change. */
  interface Context {
    choice: Choice;
    scope: Scope;
    /** Those of a curve: the usual ones that can be served, and the chosen one. */
    periods: number[];
    /** The service may steer the years, by the levels and regions that are asked for. */
    steered: boolean;
    ask(fields: object): Promise<Answer>;
    /** The results at the chosen return period only. If `alone`, its years need not be those of the other panels. */
    atPeriod(fields: object, alone?: boolean): Promise<Outcome[]>;
    /** From a few plain years, whose warnings and curl command are not the panel's. */
    roughly(fields: object, signal?: AbortSignal): Promise<Answer>;
  }

  interface Level extends Measure {
    var_best: number;
    var_best_ci: Interval;
    var_worst: number;
    var_worst_ci: Interval;
    var_difference: number;
    var_difference_ci: Interval;
    es_difference: number | null;
    es_difference_ci: Interval;
  }

  type Figures = { mean: number | null; mean_ci: Interval; measures: Level[] };
  type Comparison = Figures & { with: string; mean_difference: number | null; mean_difference_ci: Interval };

  interface Priced {
    name: string;
    upfront_premium: number | null;
    upfront_premium_ci: Interval;
    reinstatement_premium: number | null;
    expected_loss: number | null;
    loss_sd: number | null;
    loss_on_line: number | null;
    attachment_probability: number;
    exhaustion_probability: number;
  }

  interface Contribution {
    region: string;
    contribution: number | null;
    contribution_ci: Interval;
    share: number | null;
    stand_alone: number | null;
    diversification_benefit: number | null;
  }

  /** A result, with whatever the request's fields add to it. */
  interface Outcome extends Figures, Case {
    region: string;
    gross: Figures;
    ceded: Figures;
    net: Figures;
    layers: Priced[];
    allocation: { es: number | null; diversification_benefit: number | null; regions: Contribution[] }[];
    comparisons: Comparison[];
  }

  /** A layer as it was typed, and a whole tower. */
  type Row = Record<"basis" | "attachment" | "limit" | "share" | "reinstatements" | "rate", string>;
  type Draft = { quota: string; rows: Row[] };

  interface Layer {
    name: string;
    attachment: number;
    limit?: number;
    share: number;
    reinstatements?: number;
    reinstatement_rates?: number;
  }

  type Terms = { quota_share?: number; layers?: Layer[]; annual_layers?: Layer[] };
}
