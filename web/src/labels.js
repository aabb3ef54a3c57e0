/** What the form calls the API's fields, columns and values. Messages use the same words. */

import { words } from "./format.js";

const FIELDS = new Map(
  Object.entries({
    above: "Above the last return period",
    absent_years: "Years with no row",
    base: "Base temperature",
    below: "Below the first return period",
    century: "First year of two-digit years",
    columns: "Columns",
    comment: "Comments begin with",
    dates: "Order of dates",
    decimal: "Decimal mark",
    dependence: "Dependence",
    detrend: "Remove the trend",
    exclude: "Events to leave out",
    files: "Files to take",
    limit: "Limit of a contract",
    max_loss: "Largest claim",
    max_missing: "Share of days that may be missing",
    merge_days: "Merge consecutive days",
    min_loss: "Smallest loss",
    missing: "Missing values",
    multiply: "Multiply the values by",
    period: "Period covered",
    prices: "Price index",
    radius_km: "Radius, in km",
    rate: "Events a year",
    repair: "Repair the curves",
    skip_missing: "Leave out incomplete rows",
    strike_quantile: "Strike as a quantile",
    tau: "Kendall's tau",
    taus: "Kendall's tau by site",
    tick: "Payment per unit",
    to: "In the prices of",
    unit: "Unit of the losses",
    where: "Filters",
    without_beta: "Events with too large an SD",
    year_starts: "First month of the year",
    years: "Years",
  }),
);

const ROLES = new Map(
  Object.entries({
    date: "Date or year",
    downstream: "Flows into",
    exposure: "Sum insured",
    index: "Price index",
    lat: "Latitude",
    lon: "Longitude",
    meanlog: "Mean of the logarithm",
    p_zero: "Chance of no loss",
    protection: "Protection, in years",
    rate: "Annual rate",
    sd: "Standard deviation",
    sd_correlated: "Correlated SD",
    sd_independent: "Independent SD",
    sdlog: "SD of the logarithm",
  }),
);

const VALUES = new Map(
  Object.entries({
    true: "Yes",
    false: "No",
    dmy: "Day first",
    mdy: "Month first",
    ymd: "Year first",
    put: "Put: pays below the strike",
    call: "Call: pays above the strike",
    elt: "Event loss table",
    ylt: "Year loss table",
    record: "Past events, resized",
    cri: "Total rain",
    pfi: "Wettest run of days",
    gdd: "Growing degree days",
    aic: "AIC",
    bic: "BIC",
    gev: "GEV",
    gpd: "GPD",
    ifm: "IFM",
    sd: "SD",
  }),
);

/** @param {string} name */
export const fieldLabel = (name) => FIELDS.get(name) ?? words(name);

/** @param {string} name */
export const roleLabel = (name) => ROLES.get(name) ?? words(name);

/** @param {string} value */
export const valueLabel = (value) => VALUES.get(value) ?? (/^bb\d$/.test(value) ? value.toUpperCase() : words(value));
