// Finds the hash in a file's name, so that deltas can pair the file with its earlier versions. It is lenient: a word
// that is taken for a hash costs only an unused dictionary, while a missed hash costs the delta.

/** A hash at the end of a part of the name between dots, in the order in which they are tried. */
const SHAPES = [
  // webpack: app.3f9c1b2d.js
  /(?<=^|-)[0-9a-f]{8,64}$/,
  // Turbopack: 29ubug1aojq-5.js
  /(?<=^|^turbopack-)[0-3][0-9a-z_~-]{12}$/,
  // Vite, Rollup and esbuild: app-Bx_9-aQz.js, lazy.DHZrfCZh.js, CpIovpue.js
  /(?<=^|-)[\w-]{8}$/,
  // .NET: System.Core.k3x9zq1m7w.wasm
  /^[0-9a-z]{10}$/,
  // [name]_[contenthash]: app_3f9c1b2d.js, but not report_20240101.csv
  /(?<=[_~])(?!(?:19|20)\d\d[01]\d[0-3]\d+$)[0-9a-f]{8,64}$/,
];
/** Rollup's hashes in other lengths and places: app-BEwfV51Vx9.js, app_BEwfV51V.js. The shortest candidate is taken. */
const CUSTOM_SHAPES = [/(?<=-)(?![\w-]*-[\w-]{9})[\w-]{9,22}$/, /(?<=[_~])[\w-]{8}$/, /^[\w-]{9,22}$/];

/** Such a text is always taken for a hash, even `deadbeef` or `12345678`. */
const HEX = /^[0-9a-f]+$/;
/** Rules out `20240101` as the hash, if another one follows it. */
const DATE = /^(?:19|20)\d\d[01]\d[0-3]\d/;
/** Rules out an image's size, such as `1024x768`, and a marker such as `__init__`. */
const SIZE_OR_MARKER = /^\d+x\d+$|^__.*__$/;
/** Splits `user-list`, `user_list` and `UserList` into their words. */
const WORD_BOUNDARY = /(?<!^)[_-]|(?<=[a-z])(?=[A-Z])/;
/** Rules out a text whose parts are all like `notes`, `es2015`, `List`, `v2` or `3d`. */
const WORD_OR_NUMBER = /^(?:_?[a-z]{2,}\d{0,4}|(?=.*[aeiouy])[A-Z][a-z]{2,}|v?\d+|\dd)$/;
/** Five consonants in a row show a hash, even if it is all in lower case. */
const UNSPEAKABLE = /[b-df-hj-np-tv-xz]{5}/;

/** `['app-', '.js']` for `app-Bx_9-aQz.js`, and `['', '.js']` for a hash alone. Undefined for a name with no hash. */
export function splitAroundHash(name: string): readonly [string, string] | undefined {
  const parts =
    findHash(name, SHAPES, (...found) => !isWrittenByHand(...found)) ?? findHash(name, CUSTOM_SHAPES, looksRandom);
  if (!parts) return undefined;
  const [before, hash, after] = parts;
  // In `post-20240101.BEwfV51V.js` the digits belong to the name, and in `app.12345678.es2015v2.js` they are the hash.
  const later = /^\d+$/.test(hash) ? splitAroundHash(after) : undefined;
  return later && (DATE.test(hash) || /[A-Z]/.test(after)) ? [before + hash + later[0], later[1]] : [before, after];
}

function findHash(
  name: string,
  shapes: readonly RegExp[],
  isHash: (text: string, before: string, after: string) => boolean,
): readonly [string, string, string] | undefined {
  for (const shape of shapes) {
    for (let end = name.lastIndexOf('.'); end > 0; end = name.lastIndexOf('.', end - 1)) {
      const [hash] = shape.exec(name.slice(name.lastIndexOf('.', end - 1) + 1, end)) ?? [];
      if (!hash) continue;
      const [before, after] = [name.slice(0, end - hash.length), name.slice(end)];
      if (isHash(hash, before, after)) return [before, hash, after];
    }
  }
  return undefined;
}

/** A hash of a custom length must have mixed case in short runs, unlike `SemiBoldItalic` or `XMLHttpRequest`. */
function looksRandom(text: string): boolean {
  const runs = text.match(/[A-Z]+|[a-z]+|\d+/g) ?? [];
  const words = (text.match(/[A-Z]?[a-z]{2,}/g) ?? []).filter(
    (word) => /[aeiouy]/i.test(word) && !/[^aeiouy]{4}|q(?!u)/i.test(word),
  );
  const hasMixedCase = /[a-z]/.test(text) && /[A-Z]/.test(text);
  return (
    hasMixedCase &&
    runs.length >= Math.max(4, text.length / 3) &&
    words.join('').length <= text.length * 0.6 &&
    words.every(({ length }) => length < 7)
  );
}

/** Matches `settings.js`, `UserList.js`, `release-notes-v2.html`, `icon-1024x768.png` and `SECURITY.md`. */
function isWrittenByHand(text: string, before: string, after: string): boolean {
  if (SIZE_OR_MARKER.test(text) || (before === '' && /^\.(?:md|txt)$/.test(after))) return true;
  if (HEX.test(text) || (/[A-Z]/.test(text) && /\d/.test(text))) return false;
  // After a hyphen, where bundlers put the hash by default, only lower-case words count as hand-written.
  if (before.endsWith('-') && !/^[a-z-]+(?:-v?\d+)?$/.test(text)) return false;
  return !UNSPEAKABLE.test(text) && text.split(WORD_BOUNDARY).every((part) => WORD_OR_NUMBER.test(part));
}
