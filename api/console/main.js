// Starts the console.

import { mountAddress } from "./address.js";
import { mountCab } from "./cab/screen.js";
import { Trends } from "./data/trends.js";
import { renderFirstSteps } from "./edit/first-steps.js";
import { mountEditing } from "./edit/tools.js";
import { bindKeys } from "./keys.js";
import { mountLegend } from "./map/legend.js";
import { mountMap } from "./map/map.js";
import { mountAlerts } from "./panels/alerts.js";
import { mountBrowser } from "./panels/browser.js";
import { renderCharts } from "./panels/charts.js";
import { renderDetail } from "./panels/detail.js";
import { renderFleets } from "./panels/fleets.js";
import { renderHeader } from "./panels/header.js";
import { renderQuestion } from "./panels/question.js";
import { signIn } from "./panels/sign-in.js";
import { mountTime } from "./panels/time.js";
import { mountZoneForm } from "./panels/zone-form.js";
import { addView, changed, machineAsked, state } from "./state.js";

const isCab = state.machine !== null;
const trends = new Trends(changed);
const isLive = () => state.live.isLoaded && !state.live.trouble?.since;

// The header is first, so that a fault in any other view can't hide that the data is stale.
addView(renderHeader);
addView(renderQuestion);
addView(renderFleets);
if (isCab) mountCab();
else {
  addView(mountAlerts());
  addView(mountBrowser());
  addView(mountZoneForm());
  addView(mountEditing());
  addView(renderFirstSteps);
  addView(renderDetail);
  addView(mountMap());
  addView(mountTime(trends));
  addView(() => renderCharts(trends));
  mountLegend();
  bindKeys();
}
setInterval(changed, 1000);
document.addEventListener("visibilitychange", changed);
// Each screen mounts its own views, so the other is reached by loading the page again.
addEventListener("hashchange", () => machineAsked() === state.machine || location.reload());

state.user = await signIn((reason) => state.live.breakOff(reason));
state.live.breakOff(null);
if (state.user.Machine && !isCab) location.replace(`#machine=${state.user.Machine}`);
else if (!isCab) addView(mountAddress());
state.live.run();
state.positions.run(() => isLive() && !state.isPast, changed);
if (!isCab) trends.run(isLive);
