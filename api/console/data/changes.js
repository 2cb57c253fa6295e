// What events have made out of date, gathered so that a burst of them costs one round of reads.

const MOST_PLACES_BY_ID = 2500;
const MOST_ZONES_BY_ID = 4;

export const placesIn = ({ PlaceId, PlaceIds }) =>
  (PlaceIds ?? (PlaceId ? [PlaceId] : [])).map(String);

export class Changes {
  /** When the first of them was heard; null while there are none. */
  since = null;
  #parts = new Set();
  #places = new Set();
  #zones = new Set();

  note({ Type, Data, Abridged }) {
    if (Type === "ReceiptIssued" || Type === "InputRefused") return;
    this.since ??= Date.now();
    for (const id of placesIn(Data)) this.#places.add(id);
    // A long list of ids is cut short.
    if (Abridged && Type === "PlacesPublished") this.#parts.add("places");
    if (Type.startsWith("Alert")) return void this.#parts.add("alerts");
    if (Data.ZoneId) this.#zones.add(Data.ZoneId);
    if (Data.VehicleId || /^(AllStop|Fleet|Site|Zone)/.test(Type)) this.#parts.add("trucks");
    if (/^(AllStop|Fleet)/.test(Type)) this.#parts.add("fleets");
    if (/^Fleet|Sync|Excused/.test(Type)) this.#parts.add("zones");
    if (Type === "OwnEquipmentDefined") this.#parts.add("machines");
    if (Type === "MapSaved" || Type === "MapGeoreferenced") this.#parts.add("roads");
  }

  async readInto(site) {
    const has = (part) => this.#parts.has(part);
    // A zone that is being replaced changes with events that name only its heir.
    for (const { id, ReplacedBy } of site.zones.values()) {
      if (this.#zones.has(ReplacedBy)) this.#zones.add(id);
    }
    const [places, zones] = [[...this.#places], [...this.#zones]];
    const allZones = has("zones") || zones.length > MOST_ZONES_BY_ID;
    const allPlaces = has("places") || places.length > MOST_PLACES_BY_ID;
    await Promise.all([
      has("alerts") && site.readAlerts(),
      has("trucks") && site.readTrucks(),
      has("fleets") && site.readFleets(),
      has("machines") && site.readMachines(),
      has("roads") && site.readRoads(),
      allPlaces ? site.readPlaces() : site.readSomePlaces(places),
      ...(allZones ? [site.readZones()] : zones.map((id) => site.readZone(id))),
    ]);
  }
}
