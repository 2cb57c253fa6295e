// Finding out who is at the console, and asking for a token if the site wants one.

import { get, pause, token } from "../data/api.js";
import { $, patch } from "../dom.js";

function askForToken(fault) {
  const dialog = $("sign-in");
  const form = dialog.querySelector("form");
  patch(form.querySelector(".fault"), fault);
  dialog.onclose = () => dialog.returnValue || dialog.showModal();
  if (!dialog.open) dialog.showModal();
  return new Promise((resolve) => {
    form.onsubmit = (event) => {
      event.preventDefault();
      resolve(form.elements.token.value.trim());
      form.reset();
    };
  });
}

/** Resolves to the answer of `whoami`. `unreachable` is told why there is none yet. */
export async function signIn(unreachable) {
  for (;;) {
    let fault;
    try {
      const user = await get("api/whoami");
      if (user.Role !== "ahs") {
        $("sign-in").close("done");
        return user;
      }
      fault = "That token is a haulage system’s. The console needs a viewer’s or an operator’s.";
    } catch (error) {
      if (error.status !== 401) {
        unreachable(error.message);
        await pause(1000);
        continue;
      }
      fault = token.get() && "That token is unknown, or has been revoked.";
    }
    token.forget();
    let text = await askForToken(fault);
    // Anything else can't be put in a header at all.
    while (!/^[!-~]+$/.test(text)) text = await askForToken("That is not a token.");
    token.set(text);
  }
}
