// The buttons that begin a draft or delete a place, and the dropping of files.

import { $, patch } from "../dom.js";
import { actionButton, failure } from "../panels/actions.js";
import { toast } from "../panels/toasts.js";
import { state } from "../state.js";
import { begin, finish, mayBegin, mayDraw, renderDraft } from "./draft.js";
import { follow, onItsTrucks } from "./effects.js";
import { FileDraft } from "./file-draft.js";
import { PaddockDraft } from "./paddock-draft.js";
import { PlaceDraft } from "./place-draft.js";
import { saveAsAgreed, sendIfMatch } from "./saving.js";
import { ZoneDraft } from "./zone-draft.js";

const MOST_MIB = 128;

export const addPlace = () => mayDraw() && begin(new PlaceDraft(null));
export const addPaddock = () => mayDraw() && begin(new PaddockDraft());
export const chooseFile = () => mayBegin() && $("file").click();

const isLeaving = (thing) => (thing.wire?.PlaceState ?? thing.State) === "PendingDelete";

export function editSelected() {
  const Draft = { place: PlaceDraft, zone: ZoneDraft }[state.selection?.kind];
  const thing = state.selected;
  if (Draft && thing && !isLeaving(thing) && mayDraw()) begin(new Draft(thing));
}

async function deletePlace({ id, name }) {
  const { now, version, reread } = follow(id);
  const effects = () => {
    if (!now()) return ["It has been deleted already."];
    const trucks = onItsTrucks(now(), "keeps it until it has left");
    return [...(trucks.length ? trucks : ["No truck is affected."]), "Its id is never used again."];
  };
  const write = () => now() && sendIfMatch(version(), "DELETE", `api/places/${id}`);
  try {
    const question = { title: `Delete ${name}?`, yes: "Delete", effects };
    const saved = await saveAsAgreed({ ...question, write, reread });
    if (saved) toast(`${name} is deleted${saved.answer ? " once its trucks have left" : ""}.`);
  } catch (error) {
    toast(`Delete: ${failure(error)}`, true);
  }
}

export const placeButtons = (place) =>
  !isLeaving(place) && [
    actionButton("edit", "Edit", editSelected),
    actionButton("delete", "Delete…", () => deletePlace(place)),
  ];

export const reshapeButton = (zone) =>
  !isLeaving(zone) && actionButton("reshape", "Reshape", editSelected);

function objectionTo(files) {
  if (!state.isOperator) return "Only an operator can import a file.";
  if (!state.mayAct) return "A file can be imported only while the console is live.";
  if (state.corners || (state.draft && !(state.draft instanceof FileDraft)))
    return "Save or cancel what you are drawing first.";
  if (files.length > 1) return "Drop one file at a time. Zip the parts of a Shapefile together.";
  return files[0].size > MOST_MIB * 2 ** 20 && `${files[0].name} is over ${MOST_MIB} MiB.`;
}

async function preview(files) {
  if (!files.length) return;
  const [file] = files;
  const bytes = !objectionTo(files) && (await file.arrayBuffer().catch(() => null));
  const objection = objectionTo(files) || (!bytes && `${file.name} cannot be read as a file.`);
  if (objection) return toast(objection, true);
  // A file that has been mended still needs its options.
  const options = state.draft?.name === file.name ? state.draft.options : undefined;
  if (state.draft) finish();
  begin(new FileDraft(file.name, bytes, options));
}

export function mountEditing() {
  $("file").onchange = ({ target }) => {
    preview([...target.files]);
    target.value = "";
  };
  // On the whole page, or a near miss would have the browser leave it to show the file.
  for (const name of ["dragover", "dragleave", "drop"]) {
    addEventListener(name, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      $("map-frame").classList.toggle("dropping", name === "dragover");
      if (name === "drop") preview([...event.dataTransfer.files]);
    });
  }
  return () => {
    renderDraft();
    const tools = [
      actionButton("file", "Import file", chooseFile),
      actionButton("place", "Add place", addPlace),
      actionButton("paddock", "Add paddock", addPaddock),
    ];
    patch($("edit-tools"), !state.draft && !state.corners && tools);
  };
}
