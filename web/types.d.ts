// The parts of the API's answers that the page reads (see schemas/), and the global of Chart.js.

declare const Chart: typeof import("chart.js").Chart;

type Interval = [number, number] | null;
type Warning = { code: string; message: string; reworded?: boolean };
type Case = { year: number | null; scenario: string | null };
type Site = { site: string; region: string | null; lat: number | null; lon: number | null };
type Part = Record<string, unknown>;
type Estimate = { samples: number; measures: Measure[] };
type Job = {
  id: string;
  state: string;
  progress: number;
  estimate?: Estimate;
  error: { code: string; detail: string; status: number } | null;
};
type Dataset = {
  name: string;
  rows: number;
  columns: { name: string; type: string; missing: number }[];
  warnings: Warning[];
};

interface Model {
  name: string;
  version: string;
  engine: string;
  datasets: Record<string, string>;
  members?: { model: string; version: string }[];
  stale: boolean;
  unit: string | null;
  years: number[];
  scenarios: string[];
  cases: Case[];
  regions: string[];
  sites: Site[];
  specification: {
    description?: string;
    dependence?: Part;
    severity?: Part;
    events?: Part;
    members?: Part[];
    frequency?: Part;
    sites?: Part;
    scenarios?: Part;
  };
  fit: {
    dependence?: { copula?: { family: string; rotation?: number }; clusters?: object[]; links?: string[][] };
    frequency: {
      type: string;
      rate?: number;
      trend?: number;
      base_year?: number | null;
      first_year?: number;
      counts?: number[];
    };
    events?: { years?: number; samples?: number };
    record?: { events: number; by_year: boolean; period: string[]; annual_mean: number | null };
    backtest?: Backtest;
    tail_sensitivity?: { changes: { change: string; ratio: number | null }[] };
  };
  warnings: Warning[];
}

interface Backtest {
  region: string;
  consistent: boolean;
  record_mean: number;
  model_mean: number | null;
  years: { year: number; loss: number; pit: number; return_period: number | null }[];
  exceedances: { level: number; expected: number; observed: number; p_value: number }[];
  pit_test: { statistic: number; p_value: number };
  shift_test: { statistic: number; p_value: number };
}

interface Pool {
  fair_premium: number | null;
  levels: {
    buffer_fund: number | null;
    buffer_load: number | null;
    diversification_effect: number | null;
    by_size: { sites: number; added: string; buffer_load: number }[];
  }[];
}

interface Measure {
  return_period: number;
  var: number;
  var_ci: Interval;
  es: number | null;
  es_ci: Interval;
  capital: number | null;
}

interface Result extends Case {
  region: string;
  mean: number | null;
  mean_ci: Interval;
  measures: Measure[];
  comparisons?: { with: string; measures: Measure[] }[];
  allocation?: { regions: { region: string; share: number | null }[] }[];
  pool?: Pool;
}

type Risk = { precision?: string; samples: number; method?: string; results: Result[] };
type Audit = { version: string; engine: string; arithmetic: string; settings: object };
type Exceedance = { results: { points: { return_period: number; loss: number; loss_ci: Interval }[] }[] };
type Copula = { family: string; rotation: number; tau: number };
type Prediction = { lat: number; lon: number; month: string; median: number; mean: number };

interface Structure {
  clusters?: { sites: string[] }[];
  groups?: { site: string; group: number }[];
  edges?: (Copula & { tree: number; sites: string[] })[];
  spokes?: (Copula & { hub: string; member: string })[];
}

interface Tail {
  values: number;
  threshold: number;
  plots: {
    gpd_qq: { fitted: number | null; observed: number }[];
    hill: { k: number; hill: number | null; dekkers_einmahl_de_haan: number | null }[];
    mean_excess: { threshold: number; mean_excess: number; mean_excess_ci: Interval }[];
  };
}

interface Schema {
  $ref?: string;
  type?: string | string[];
  description?: string;
  default?: unknown;
  enum?: unknown[];
  properties?: Record<string, Schema>;
  required?: string[];
  items?: Schema;
  anyOf?: Schema[];
  oneOf?: Schema[];
}

type Content = { $ref?: string; description?: string; content?: Record<string, { schema: Schema }> };
type Parameter = { $ref?: string; name: string; in: string; required?: boolean; description?: string; schema: Schema };

interface Operation {
  summary: string;
  description?: string;
  parameters?: Parameter[];
  requestBody?: Content;
  responses: Record<string, Content>;
}

interface Contract {
  info: { description: string; version: string };
  paths: Record<string, Record<string, Operation> & { parameters?: Parameter[] }>;
  components: { schemas: Record<string, Schema> };
}

/** A request. `path` has no leading slash, so that the page also works below a proxy's prefix. */
interface Call {
  path: string;
  method?: string;
  query?: Record<string, string | number | string[] | undefined>;
  body?: object;
  file?: File;
  /** Only the answer's VaR is shown, so doubts about its mean and ES are not. */
  varOnly?: boolean;
  /** The model that its warnings must name, since it is not the chosen one. */
  whose?: string;
}

/** What the reader has chosen, with the defaults filled in. */
interface Choice {
  model: Model;
  region: string;
  year?: number;
  scenario?: string;
  period: number;
  samples: number;
  /** No number of samples was chosen, so a panel may ask for a precision or a budget in its place. */
  automatic: boolean;
}

/** What a panel gives to the function that fills it. */
interface Desk {
  /** Sends a request, and shows its progress, warnings and curl command. */
  ask(call: Call, onEstimate?: (estimate: Estimate) => void): Promise<any>;
  /** Replaces the panel's content. */
  show(...content: Child[]): void;
  /** Fires when the content is no longer wanted. */
  signal: AbortSignal;
}

type Child = Node | string | null | undefined | false;
