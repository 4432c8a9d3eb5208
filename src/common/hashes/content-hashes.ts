// Tells a bundler's content hash from a hand-written name of the same length. The two mistakes differ in cost: a
// hand-named file that is marked immutable is stale for a year, and a hashed file that is not costs a 304. So what
// could be either counts as hand-written.

/** Splits a text into words, acronyms and numbers: `Semi`, `Bold`, `OS`, `1024`. */
const TOKEN = /[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+/g;
/** Begins as an English word can. Rules out `Xkab` and `mtue`, but not `Stream`. */
const WORD = /^(?:[a-z]|[bcfgps]l|[bcdfgptw]r|[cpstwz]h|s[ckmnptw]|s[cpt]r|tw)?[aeiouy][a-z]*$/i;
/** Rules out a token with no vowel, such as `Xkcd`, and an acronym. */
const HAS_SYLLABLE = /[aeiouy]|[AEIOU][a-z]/;
/** A capital and at least four more letters, such as `Query`. Rules out an ending that words lack, as in `Abokzr`. */
const PROPER_NAME = /^[A-Z][a-z]{4,}(?<![^aeiouy]{2}[^aeiouyhst])$/;
/** Parts of file names that are no words, and that `WORD` would rule out. */
const ABBREVIATION = /^(?:[ivx]|js|css|html|http|txt|zh|cn|bd|blk|lt|md|std)$/i;
/** Rules out a word with a pair of letters that English hardly has, such as `qa`, `jv` or `uu`. */
const RARE_PAIRS =
  /q(?!u)|[jvz][^aeiouz](?<!zy|zl)|[^aeiounl][jqxz]|[wx][bdfgkmvw]|[hkwx][cgh](?<!wh|xc)|[hk][fkp]|y[fhjkuvy]|ii|uu/i;
/** Rules out a word with five consonants or three vowels in a row. */
const LONG_RUNS = /[^aeiouy]{5}|[aeiou]{3}/i;
/** Dates whose letters are hex digits too: `12dec2024` and `202402feb`. */
const DATE_WITH_MONTH = /^\d*(?:dec|feb)\d*$/;
/** Eight digits that begin or end with a year, as in `20240101a` and `01012024b`. */
const DATE_IN_DIGITS = /(?:19|20)\d{6}|\d{4}(?:19|20)\d\d/;

/** As webpack writes it. Digits alone may be a date, and so may `dec12024`. */
export function isHexHash(text: string): boolean {
  if (!/^[0-9a-f]{8,64}$/.test(text)) return false;
  return text.length >= 20 || (/\d/.test(text) && /[a-f]/.test(text) && !/^\d*(?:dec|feb)\d+$/.test(text));
}

/** Stricter than `isHexHash`, since a site also publishes its authors' files, such as `minutes-20240101a.pdf`. */
export function isUndatedHexHash(text: string): boolean {
  if (!/^[0-9a-f]{8,128}$/.test(text) || !/\d/.test(text) || !/[a-f]/.test(text)) return false;
  return text.length >= 20 || !(DATE_WITH_MONTH.test(text) || DATE_IN_DIGITS.test(text));
}

/** Eight characters of base64url, as Vite and Rollup write it. */
export function isBase64Hash(text: string): boolean {
  if (isHexHash(text)) return true;
  const tokens = text.match(TOKEN) ?? [];
  const hasUpperCase = /[A-Z]/.test(text);
  // Nobody puts a separator at either end of a name, or two in a row.
  if (hasUpperCase && /^[_-]|[_-]$|[_-]{2}/.test(text)) return true;
  if (!hasUpperCase || !/[a-z]/.test(text)) {
    // Such as `validate` and `IMG_2024`.
    if (!/\d[a-z]/i.test(text)) return false;
    const words = tokens.filter((token) => /\D{4}/.test(token)).map((token) => token.toLowerCase());
    if (words.length > 0) return !words.every(isReadable);
    // Unlike `i18n-min` and `FY2024Q1`.
    return !/[_-]/.test(text) && tokens.length > (hasUpperCase && !/\d{3}/.test(text) ? 3 : 4);
  }
  // Such as `Schwartz`, `jsonView` and `IsObject`.
  if (tokens.length === 1 || (tokens.length === 2 && tokens.every((token) => HAS_SYLLABLE.test(token)))) return false;
  // Such as `jQueryUI` and `ExtraBld`.
  if (tokens.length <= 3 && tokens.some((token) => PROPER_NAME.test(token) && isReadable(token))) return false;
  // Such as `RS-Latin`, `iOSDark2` and `en-US-v2`.
  const isPhrase = tokens.length <= 3 || (tokens.length === 4 && (tokens.some(isWord) || /[_-].+[_-]/.test(text)));
  return !isPhrase || !tokens.every(isReadable);
}

/** Eight characters of base32, as esbuild writes it. One in five has no digit. */
export function isBase32Hash(text: string): boolean {
  if (!/^[A-Z2-7]{8}$/.test(text)) return false;
  return /\d[A-Z]/.test(text) || !isReadable(text.replace(/\d+$/, '').toLowerCase());
}

function isWord(token: string): boolean {
  return token.length >= 4 && /[a-z]/.test(token) && isReadable(token);
}

function isReadable(token: string): boolean {
  if (!/[a-z]/.test(token)) return token.length <= 3 || /^\d+$/.test(token);
  return ABBREVIATION.test(token) || (WORD.test(token) && !RARE_PAIRS.test(token) && !LONG_RUNS.test(token));
}
