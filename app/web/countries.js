// The countries whose public holidays can be chosen, with the browser's own names for them.

const NAMES = new Intl.DisplayNames("en", { type: "region", fallback: "none" });
const LETTERS = [..."ABCDEFGHIJKLMNOPQRSTUVWXYZ"];
/** Codes that browsers have a name for, but that stand for no country, such as the eurozone. */
const NOT_COUNTRIES = new Set("AC CP CQ DG EA EU EZ IC QO TA UN XA XB ZZ".split(" "));

function isCountry(code) {
  // The code of a former country, such as DD, is turned into its successor's.
  const isCurrent = new Intl.Locale(`und-${code}`).region === code;
  return isCurrent && NAMES.of(code) !== undefined && !NOT_COUNTRIES.has(code);
}

/** List every country as `[code, name]`, in the order of the names. */
export function countries() {
  const codes = LETTERS.flatMap((first) => LETTERS.map((second) => first + second));
  const named = codes.filter(isCountry).map((code) => [code, NAMES.of(code)]);
  return named.sort(([, a], [, b]) => a.localeCompare(b));
}

/** Name a country. A code with a subdivision, such as DE-BY, stays as it is. */
export function countryName(code) {
  return (/^[A-Z]{2}$/.test(code) && NAMES.of(code)) || code;
}
