// The style sheet's colours and typeface, for the canvas.

const NAMES =
  "ground road road-edge ink quiet faint panel free held truck zone alarm warning warning-fill accent";
const dark = matchMedia("(prefers-color-scheme: dark)");
const listeners = [];

export const palette = {};
export const onPaletteChange = (listener) => listeners.push(listener);

function read() {
  const style = getComputedStyle(document.documentElement);
  for (const name of NAMES.split(" ")) palette[name] = style.getPropertyValue(`--${name}`).trim();
  palette.family = style.fontFamily;
  for (const listener of listeners) listener();
}

dark.addEventListener("change", read);
read();
