// Boundaries, and what the maps draw.

type Box = { south: number; north: number; west: number; east: number };

/** An area. One that is known but too small to have an outline has no rings. */
interface Shape {
  properties: Record<string, any>;
  rings: L.LatLngTuple[][];
}

type BorderKind = "countries" | "states";

interface Atlas {
  countries: Shape[];
  states: Shape[];
  /** The ISO 3166-2 codes of each country, without their prefix. */
  provinces: Record<string, string[]>;
}

type BoundaryFile = { name: string; shapes: Shape[]; skipped: number };

/** Where a region is and what that is called, or else why it is nowhere. */
type Placing = { shape?: Shape; name?: string; reason?: string };

interface Matching {
  placings: Map<string, Placing>;
  /** How the names were read, or why they were not. */
  account: string;
}

type Area = { shape: Shape; fill: string; text: string };
type Dot = { place: L.LatLngTuple; fill: string; text: string };

/** All that a map to print or save shows. `radius` is that of the dots. */
type Scene = {
  label: string;
  extent: L.LatLngTuple[];
  areas: Area[];
  dots: Dot[];
  radius: number;
  legend: HTMLElement;
};
