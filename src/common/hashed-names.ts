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
];

const HEX = /^[0-9a-f]+$/;
const SIZE_OR_MARKER = /^\d+x\d+$|^__.*__$/;
const WORD_BOUNDARY = /(?<!^)[_-]|(?<=[a-z])(?=[A-Z])/;
const WORD = /^(?:_?[a-z]{2,}\d{0,4}|(?=.*[aeiouy])[A-Z][a-z]{2,}|v?\d+|\dd)$/;
const UNSPEAKABLE = /[b-df-hj-np-tv-xz]{5}/;

/** `['app-', '.js']` for `app-Bx_9-aQz.js`, and `['', '.js']` for a hash alone. Undefined for a name with no hash. */
export function splitAroundHash(name: string): readonly [string, string] | undefined {
  for (const shape of SHAPES) {
    for (let end = name.lastIndexOf('.'); end > 0; end = name.lastIndexOf('.', end - 1)) {
      const [hash] = shape.exec(name.slice(name.lastIndexOf('.', end - 1) + 1, end)) ?? [];
      if (!hash) continue;
      const [before, after] = [name.slice(0, end - hash.length), name.slice(end)];
      if (!isWrittenByHand(hash, before, after)) return [before, after];
    }
  }
  return undefined;
}

/** As are `settings.js`, `UserList.js`, `release-notes-v2.html`, `icon-1024x768.png` and `SECURITY.md`. */
function isWrittenByHand(text: string, before: string, after: string): boolean {
  if (SIZE_OR_MARKER.test(text) || (before === '' && /^\.(?:md|txt)$/.test(after))) return true;
  if (HEX.test(text) || (/[A-Z]/.test(text) && /\d/.test(text))) return false;
  // Where bundlers put a hash by default, it takes less to pass for one.
  if (before.endsWith('-') && !/^[a-z-]+(?:-v?\d+)?$/.test(text)) return false;
  return !UNSPEAKABLE.test(text) && text.split(WORD_BOUNDARY).every((part) => WORD.test(part));
}
