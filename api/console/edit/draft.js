// The frame for whatever is being drawn and is not yet saved. There is one draft at a time.
//
// A draft has a `title`, `help`, `fields`, the label `yes`, and `save()`, which resolves to whether
// it is finished. `report()` says what saving would do, and `paint(ctx, camera)` draws it. It may
// have `pick(point, scale)`, `grip(point, scale)`, `undo()`, `close()`, and `bounds` to be shown,
// which the map leaves again afterwards if it `isPreview`. With `isReady` false it cannot be saved.

import { isAnchored } from "../data/ground.js";
import { $, h, patch } from "../dom.js";
import { failure } from "../panels/actions.js";
import { toast } from "../panels/toasts.js";
import { changed, state } from "../state.js";

let isSaving = false;

export const mayBegin = () => state.mayAct && !state.draft && !state.corners;

export function mayDraw() {
  if (mayBegin() && !isAnchored()) {
    toast("There is no ground to draw on yet. Import roads or places first.", true);
  }
  return mayBegin() && isAnchored();
}

export function begin(draft) {
  state.draft = draft;
  const form = $("draft");
  const button = (label, onclick) => h("button", { type: "button", onclick }, label);
  const undo = () => {
    draft.undo();
    changed();
  };
  form.replaceChildren(
    h("h2", { id: "draft-title" }, draft.title),
    h("p", { class: "quiet" }, draft.help),
    h("div", { class: "fields" }, draft.fields),
    h("div", { id: "draft-report", role: "status" }),
    h(
      "footer",
      null,
      h("p", { id: "draft-fault", class: "fault", role: "alert" }),
      h(
        "div",
        { class: "buttons" },
        h("button", { id: "draft-save", class: "primary" }, draft.yes),
        draft.undo && button("Remove corner", undo),
        button("Cancel", finish),
      ),
    ),
  );
  form.onsubmit = save;
  form.oninput = () => {
    patch($("draft-fault"));
    changed();
  };
  // Not left to the next render: until then a quick typist's words would be taken for shortcuts.
  [form.hidden, $("detail").hidden] = [false, true];
  form.scrollTop = 0;
  $("map").focus();
  changed();
}

export function finish() {
  state.draft.close?.();
  state.draft = null;
  $("map").focus();
  changed();
}

/** A draft that is refused stays as it was drawn. */
async function save(event) {
  event.preventDefault();
  if (isSaving || !state.mayAct) return;
  const { draft } = state;
  isSaving = true;
  patch($("draft-fault"));
  changed();
  try {
    if ((await draft.save()) && state.draft === draft) finish();
  } catch (error) {
    if (error.status === undefined) reportError(error);
    if (state.draft === draft) patch($("draft-fault"), failure(error));
    else toast(`${draft.title}: ${failure(error)}`, true);
  }
  isSaving = false;
  changed();
}

export function renderDraft() {
  const { draft } = state;
  $("draft").hidden = !draft;
  if (!draft) return;
  $("draft-save").disabled = !state.mayAct || draft.isReady === false;
  // Disabling it would drop the focus, which a keyboard needs in order to try again.
  $("draft-save").ariaBusy = isSaving;
  patch($("draft-report"), draft.report());
}
