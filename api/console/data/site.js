// The whole site at one moment: now, or a position in the log.

import { byName, spaced } from "../words.js";
import { get, list } from "./api.js";
import { boundsOf, cornersOf } from "./ground.js";
import {
  readAlert,
  readFleet,
  readPlace,
  readRoads,
  readTruck,
  readZone,
  truckState,
} from "./things.js";

const IDS_A_REQUEST = 250;
const ZONES_IN_FORCE = ["Pending", "Active", "PendingDelete"];

/** "spot 2", but neither half of "Spot 1 (spot 2)", which has its name already. */
const BARE_PLACE = /(?<![(\w])(?:place|spot|queue) (\d+)\b(?! \((?:place|spot|queue) )/gi;

const byId = (things) => new Map(things.map((thing) => [thing.id, thing]));

export class Site {
  summary = null;
  places = new Map();
  trucks = new Map();
  zones = new Map();
  alerts = [];
  fleets = new Map();
  machines = new Map();
  roads = [];
  /** Replaced whenever any place changes, so that the map knows when to paint them again. */
  placesStamp = {};
  #areas = null;
  #alertsOf = new Map();
  #fleetReads = 0;
  #fleetsFrom = 0;

  /** `at` is a position or a time; without it the site is read as it is now. */
  static async load(at) {
    const site = new Site();
    site.summary = await get("api/site", { at });
    // The position stands for a time from here on, so that every part is of the same moment.
    site.at = at === undefined ? undefined : site.summary.Position;
    await Promise.all([
      site.readPlaces(),
      site.readTrucks(),
      site.readZones(),
      site.readAlerts(),
      site.readFleets(),
      site.readMachines(),
      at === undefined && site.readRoads(),
    ]);
    return site;
  }

  async readPlaces() {
    this.places = byId((await list("api/places", { at: this.at })).map(readPlace));
    this.placesStamp = {};
    this.#areas = null;
  }

  async readSomePlaces(ids) {
    for (let first = 0; first < ids.length; first += IDS_A_REQUEST) {
      const asked = ids.slice(first, first + IDS_A_REQUEST);
      const found = byId((await list("api/places", { id: asked })).map(readPlace));
      for (const id of asked) {
        const [old, place] = [this.places.get(id), found.get(id)];
        if (old?.x !== place?.x || old?.y !== place?.y) this.#areas = null;
        if (place) this.places.set(id, place);
        else this.places.delete(id);
      }
      this.placesStamp = {};
    }
  }

  async readTrucks() {
    const trucks = (await list("api/trucks", { at: this.at })).map(readTruck);
    this.trucks = byId(trucks.sort((a, b) => byName(a.name, b.name)));
  }

  async readZones() {
    const found = await list("api/zones", { at: this.at, state: ZONES_IN_FORCE });
    this.zones = byId(found.map(readZone));
  }

  async readZone(id) {
    const zone = readZone(await get(`api/zones/${id}`));
    this.zones = new Map(this.zones).set(id, zone);
    if (zone.State === "Deleted") this.zones.delete(id);
  }

  async readAlerts() {
    this.alerts = (await list("api/alerts", { at: this.at })).map(readAlert);
    this.#alertsOf = Map.groupBy(this.alerts, (alert) => alert.VehicleId);
  }

  /** They are read on a timer too, so an answer can be overtaken by a later one. */
  async readFleets() {
    const asked = ++this.#fleetReads;
    const fleets = (await list("api/fleets", { at: this.at })).map(readFleet);
    if (asked < this.#fleetsFrom) return;
    [this.fleets, this.#fleetsFrom] = [byId(fleets), asked];
  }

  async readMachines() {
    const { Equipment } = await get("api/equipment", { at: this.at });
    this.machines = new Map(Equipment.map((machine) => [machine.EquipmentId, machine.HID]));
    this.placesStamp = {};
    this.#areas = null;
  }

  /** Of the present only. There are none until a map has been saved and tied to the earth. */
  async readRoads() {
    const { MapRevision } = await get("api/site");
    this.summary.MapRevision = MapRevision;
    try {
      this.roads = MapRevision ? readRoads(await get("api/map.geojson")) : [];
    } catch (error) {
      if (error.status !== 404 && error.status !== 409) throw error;
      this.roads = [];
    }
  }

  /** Spots by owner: a machine's id, or else the number of their area. */
  get areas() {
    if (this.#areas) return this.#areas;
    this.#areas = new Map();
    const spots = [...this.places.values()].filter((place) => place.area);
    for (const [id, owned] of Map.groupBy(spots, (spot) => spot.area)) {
      const { OwnerGUID, Action } = owned[0].wire;
      this.#areas.set(id, {
        id,
        name: OwnerGUID ? this.nameOf(id) : `Area ${id}`,
        task: spaced(Action),
        isMachine: Boolean(OwnerGUID),
        bounds: boundsOf(owned),
      });
    }
    return this.#areas;
  }

  /** A truck's state in a word, as grave as the worst of its alerts. */
  stateOf(truck) {
    const { text, tone } = truckState(truck);
    const alerts = this.#alertsOf.get(truck.id) ?? [];
    const worst = alerts.find((alert) => alert.tone === "alarm") ?? alerts[0];
    const isGraver = worst && tone !== "alarm" && tone !== worst.tone;
    return isGraver ? { text: spaced(worst.Kind), tone: worst.tone } : { text, tone };
  }

  /** Of a truck or a machine. */
  nameOf(id) {
    return this.trucks.get(id)?.name ?? this.machines.get(id) ?? id.slice(0, 8);
  }

  /** A sentence of the service's, with the name of each place after its id. */
  withNames(text) {
    return text.replace(BARE_PLACE, (words, id) => {
      const name = this.places.get(id)?.givenName;
      return name ? `${words} “${name}”` : words;
    });
  }

  find(kind, id) {
    return { truck: this.trucks, place: this.places, zone: this.zones }[kind].get(id);
  }

  /** Null while there is nothing on the ground. */
  bounds() {
    const shapes = [...this.roads, ...this.zones.values()];
    return boundsOf([
      ...this.places.values(),
      ...shapes.flatMap(({ bounds }) => cornersOf(bounds)),
    ]);
  }
}
