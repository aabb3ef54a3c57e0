/** The sites on a map, coloured by risk or by cluster, and joined by the model's first tree. */

import { modelPath } from "./api.js";
import { kindColour, kindLegend, themed } from "./colours.js";
import { note } from "./dom.js";
import { TIMELESS } from "./download.js";
import { copulaName, counted, exact, money, number } from "./format.js";
import { mapButton } from "./map-image.js";
import { mapScale } from "./map-scale.js";
import { hasPlace, mapOf, MOST_NAMED, namePlaces, placeOf, plain } from "./map.js";
import { isWithin, regionOf, regionResults, sitesOf } from "./model.js";
import { observationsOf } from "./observations.js";
import { figures } from "./table.js";

const MOST_APART = 200;

/**
 * @typedef {object} Colouring
 * @property {string} meaning
 * @property {HTMLElement} legend
 * @property {string} title of the value
 * @property {import("./format.js").Format} format
 * @property {(site: Site) => number | undefined} valueOf
 * @property {(site: Site) => { fill: string, text: string }} paint
 */

/** @param {Omit<Colouring, "paint">} colouring @param {(value: number) => string} colour @returns {Colouring} */
function painting(colouring, colour) {
  /** @param {Site} site */
  function paint(site) {
    const value = colouring.valueOf(site);
    return {
      fill: value === undefined ? themed("card") : colour(value),
      text: `${site.site}, in ${regionOf(site)}. ${colouring.title}: ${colouring.format(value ?? null)}`,
    };
  }
  return { ...colouring, paint };
}

/** @param {Desk} desk @param {Choice} choice @returns {Promise<Colouring>} */
export async function byRisk(desk, choice) {
  const risks = new Map((await regionResults(desk, choice)).map(({ region, measures }) => [region, measures[0].var]));
  const valueOf = (/** @type {Site} */ site) => risks.get(regionOf(site));
  const values = sitesOf(choice).flatMap((site) => valueOf(site) ?? []);
  const [title, format] = [`Region's ${exact(choice.period)}-year VaR`, money(choice.model.unit)];
  const scale = mapScale(values.length > 0 ? values : [0], title, format);
  const hollow = values.length < sitesOf(choice).length ? " A hollow one is in no region that has losses." : "";
  const meaning = `A site has the colour of its region's VaR.${hollow}`;
  return painting({ legend: scale.legend, title, format, valueOf, meaning }, scale.colour);
}

/** @param {Desk} desk @param {Model} model @param {Structure} structure */
async function findClusters(desk, model, { clusters = [], groups }) {
  const all = model.sites.map(({ site }) => site);
  if (model.specification.members) {
    const members = [...new Set(all.map((site) => site.split("/")[0]))];
    const sets = members.map((member) => all.filter((site) => isWithin(site, member)));
    return { sets, meaning: `Each member of the portfolio is a cluster: ${members.join(", ")}.` };
  }
  if (clusters.length > 1)
    return { sets: clusters.map(({ sites }) => sites), meaning: "Each cluster has its own vine." };
  if (groups) {
    const members = (/** @type {number} */ id) => groups.filter(({ group }) => group === id).map(({ site }) => site);
    const sets = [...new Set(groups.map(({ group }) => group))].map(members);
    return { sets, meaning: "The clusters are independent of each other." };
  }
  const observations = await observationsOf(desk, model);
  if (!observations || all.length < 3) return { sets: [all], meaning: "The model has no data to find clusters in." };
  /** @type {{ clusters: { sites: string[] }[] }} */
  const found = await desk.ask({ path: "v1/analyses/clusters", body: { ...observations, sites: all } });
  return {
    sets: found.clusters.map(({ sites }) => sites),
    meaning: "Sites whose records move together share a cluster.",
  };
}

/** @param {Desk} desk @param {Model} model @param {Structure} structure @returns {Promise<Colouring>} */
async function byCluster(desk, model, structure) {
  const { sets, meaning } = await findClusters(desk, model, structure);
  const clusters = new Map(sets.flatMap((sites, i) => sites.map((site) => [site, i + 1])));
  return painting(
    {
      meaning,
      legend: kindLegend(sets.map((_, i) => `Cluster ${i + 1}`)),
      title: "Cluster",
      format: exact,
      valueOf: ({ site }) => clusters.get(site),
    },
    (cluster) => kindColour(cluster - 1),
  );
}

/** @param {Site[]} sites with coordinates @param {Colouring} colouring @returns {Scene} */
export const sceneOfSites = (sites, { paint, legend }) => ({
  label: "Map of the sites",
  extent: sites.map(placeOf),
  areas: [],
  dots: sites.map((site) => ({ place: placeOf(site), ...paint(site) })),
  radius: sites.length <= MOST_NAMED ? 7 : 4,
  legend,
});

/** @param {Structure} structure */
const linksOf = ({ edges = [], spokes = [] }) => [
  ...edges.filter((edge) => edge.tree === 1),
  ...spokes.map((spoke) => ({ ...spoke, sites: [spoke.hub, spoke.member] })),
];

/** @param {Desk} desk @param {Choice} choice @param {string} colourBy */
export async function drawSites(desk, choice, colourBy) {
  const { model } = choice;
  if (!["risk", "cluster"].includes(colourBy)) throw new Error(`sites cannot be coloured by '${colourBy}'`);
  const trees = model.specification.dependence?.type === "vine" ? 1 : undefined;
  /** @type {Structure} */
  const structure = await desk.ask({ path: modelPath(model.name, "dependence"), query: { trees } });
  const colouring = await (colourBy === "risk" ? byRisk(desk, choice) : byCluster(desk, model, structure));
  const sites = sitesOf(choice).filter(hasPlace);
  const places = new Map(sites.map((site) => [site.site, placeOf(site)]));
  const links = linksOf(structure).filter((link) => link.sites.every((site) => places.has(site)));

  /** @param {L.Map} map */
  function decorate(map) {
    for (const link of links) {
      const ends = link.sites.map((site) => /** @type {L.LatLngTuple} */ (places.get(site)));
      const text = `${link.sites.join(" and ")}: ${copulaName(link)}, tau ${number(link.tau)}`;
      const style = { className: "link", color: themed("muted"), weight: 1 + 5 * Math.abs(link.tau), opacity: 0.7 };
      L.polyline(ends, style).bindTooltip(plain(text), { sticky: true }).addTo(map);
    }
    const named = sites.length <= MOST_NAMED;
    const radius = named ? 10 : sites.length <= MOST_APART ? 6 : 4;
    for (const site of sites) {
      const { fill: fillColor, text } = colouring.paint(site);
      const style = { className: "site", radius, color: themed("text"), weight: 1, fillOpacity: 1 };
      L.circleMarker(placeOf(site), { ...style, fillColor })
        .bindTooltip(plain(text))
        .addTo(map);
    }
    const regions = new Map(sites.map((site) => [regionOf(site), placeOf(site)]));
    if (named) namePlaces(map, regions.size === sites.length ? regions : places);
  }

  const unplaced = sitesOf(choice).length - sites.length;
  const tree = structure.spokes ? "Lines join sites to their hub" : "Lines are the vine's first tree";
  const columns = [
    { title: "Site" },
    { title: "Region" },
    { title: "Latitude", number: exact },
    { title: "Longitude", number: exact },
    { title: colouring.title, number: colouring.format },
  ];
  const rows = () =>
    sitesOf(choice).map((site) => [site.site, regionOf(site), site.lat, site.lon, colouring.valueOf(site) ?? null]);
  const about = colourBy === "cluster" ? TIMELESS : {};
  desk.show(
    note(
      colouring.meaning,
      links.length > 0 && ` ${tree}: the thicker, the stronger the dependence.`,
      unplaced > 0 && ` Not shown, for lack of coordinates: ${counted(unplaced, "site")}.`,
    ),
    await mapOf(desk.signal, "Map of the sites", [...places.values()], decorate),
    colouring.legend,
    mapButton(sceneOfSites(sites, colouring), about),
    figures(`${model.name} sites`, columns, rows, { about }),
  );
}
