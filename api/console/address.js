// The selection and the moment are kept in the page's address, so a view can be sent as a link.

import { state } from "./state.js";

const IDS = { truck: /^[0-9a-f-]{36}$/, place: /^\d{1,20}$/, zone: /^[0-9a-f-]{36}$/ };

let written = location.hash;

function read() {
  written = location.hash;
  const asked = new URLSearchParams(written.slice(1));
  const kind = Object.keys(IDS).find((each) => IDS[each].test(asked.get(each)));
  state.select(kind, asked.get(kind));
  const at = asked.get("at");
  if (/^\d{1,15}$/.test(at)) state.past.show(Number(at));
  else state.past.show(Date.parse(at) ? new Date(at).toISOString() : null);
}

export function mountAddress() {
  read();
  addEventListener("hashchange", read);
  return () => {
    const { selection, past } = state;
    if (past.isLoading || location.hash !== written) return;
    const parts = [
      selection && `${selection.kind}=${selection.id}`,
      past.site && `at=${past.wanted}`,
    ];
    const text = parts.filter(Boolean).join("&");
    if (text === written.slice(1)) return;
    history.replaceState(null, "", location.pathname + (text && `#${text}`));
    written = location.hash;
  };
}
