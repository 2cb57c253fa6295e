// The roads of a past moment, where they lay then. Those last read are kept until they change.

import { get } from "./api.js";
import { readRoads } from "./things.js";

const NONE = [];
let kept = { key: null, roads: NONE };

/** `summary` is the site's at that moment. Without a map or a georeference there are none. */
export async function roadsAt({ Position: at, MapRevision }) {
  if (!MapRevision) return NONE;
  try {
    const key = JSON.stringify([MapRevision, await get("api/map/georeference", { at })]);
    if (key !== kept.key) {
      kept = { key, roads: readRoads(await get("api/map.geojson", { at, georeference: "then" })) };
    }
    return kept.roads;
  } catch (error) {
    if (error.status !== 404 && error.status !== 409) throw error;
    return NONE;
  }
}
