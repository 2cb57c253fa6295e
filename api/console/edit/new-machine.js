// Adding one of the site's own machines, so that a new spot can belong to it.

import { send } from "../data/api.js";
import { h } from "../dom.js";
import { failure } from "../panels/actions.js";
import { ask } from "../panels/question.js";
import { toast } from "../panels/toasts.js";
import { changed } from "../state.js";
import * as form from "./fields.js";

const TYPES = ["Shovel", "Excavator", "Loader", "Dozer", "Crusher"];

/** Version 4. Browsers offer `crypto.randomUUID` only over HTTPS and on loopback. */
function newUuid() {
  const digit = (kind) => {
    const [random] = crypto.getRandomValues(new Uint8Array(1));
    return (kind === "x" ? random % 16 : 8 + (random % 4)).toString(16);
  };
  return "xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx".replace(/[xy]/g, digit);
}

async function askForMachine() {
  const [name, maker, model] = [{ required: true, pattern: ".*\\S.*" }, {}, {}].map((props) =>
    form.text("", { maxlength: 256, ...props }),
  );
  const [length, width] = [1, 2].map(() => form.number(null, { min: 0, max: 10000 }));
  const type = form.choice(TYPES);
  const fields = [
    form.field("Name", name),
    form.field("Type", type),
    form.field("Maker", maker),
    form.field("Model", model),
    form.field("Length (m)", length),
    form.field("Width (m)", width),
  ];
  const body = [
    h("div", { class: "fields" }, fields),
    form.aside("It is added at once, and every haulage system is told of it."),
  ];
  if (!(await ask({ title: "New machine", body, yes: "Add" }))) return null;
  return {
    EquipmentId: newUuid(),
    HID: name.value.trim(),
    Type: type.value,
    OEM: maker.value.trim(),
    Model: model.value.trim(),
    Autonomous: false,
    Length: Number(length.value),
    Width: Number(width.value),
  };
}

/** The machine that it adds becomes the choice in `owners`. */
export function newMachineButton(owners) {
  const onclick = async () => {
    const machine = await askForMachine();
    if (!machine) return;
    try {
      await send("POST", "api/equipment", JSON.stringify(machine));
    } catch (error) {
      return toast(`New machine: ${failure(error)}`, true);
    }
    owners.append(h("option", { value: machine.EquipmentId }, machine.HID));
    owners.value = machine.EquipmentId;
    toast(`${machine.HID} is added.`);
    changed();
  };
  return h("button", { type: "button", class: "new-machine", onclick }, "New machine…");
}
