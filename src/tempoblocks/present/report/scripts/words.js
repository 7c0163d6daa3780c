// Numbers as people say them, like `wording/text.py`.

export function figure(number) {
  const digits = Math.abs(number) < 100 ? { maximumSignificantDigits: 2 } : { maximumFractionDigits: 0 };
  return number.toLocaleString("en", digits);
}

export function plural(number, noun) {
  return `${figure(number)} ${noun}${number === 1 ? "" : "s"}`;
}

export function percent(share) {
  if (share > 0 && share < 0.005) return "<1%";
  return share >= 0.995 && share < 1 ? ">99%" : `${Math.round(100 * share)}%`;
}

export function capitalized(text) {
  return text[0].toUpperCase() + text.slice(1);
}
