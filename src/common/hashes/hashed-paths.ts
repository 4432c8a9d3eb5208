// Path rules that tell each tool's hashed files from hand-named ones.
import { isBase32Hash, isBase64Hash, isHexHash, isUndatedHexHash } from './content-hashes';

// In each pattern, the first group is where a hash would stand.
/** Bundlers can be told to write these types to any folder. Rules out downloads and uploads, such as a `.zip`. */
const CODE_OR_FONT =
  /[^/][.-]([\w-]{8}|[0-9a-f]{16,64})(?:\.chunk|\.entry)?\.(?:[cm]?js|css|wasm|woff2?|[ot]tf|eot)(?:\.map)?$/;
/** Rules out images and videos in other folders, where such a name is more likely to hold a user's or a product's ID. */
const MEDIA_IN_ASSETS =
  /\/(?:assets|static)\/(?:(?:img|images?|media|png|svg)\/)?[^/]+[.-]([\w-]{8})\.(?:avif|gif|jpe?g|png|svg|webp|mp[34]|webm)$/;

/**
 * In the tool's `ownPlaces`, `previous` goes by the shape of a name alone, since a chunk whose hash reads like a word
 * must still be found. In `otherPlaces` it needs a hash, so that a withdrawn script stays withdrawn.
 */
function pathRules(ownPlaces: RegExp[], otherPlaces: RegExp[], isHash: (text: string, path: string) => boolean) {
  const places = [...ownPlaces, ...otherPlaces];
  const isPage = (path: string) => /\.html(?:\.|$)/.test(path);
  const isHashed = (path: string) => !isPage(path) && places.some((place) => isHash(place.exec(path)?.[1] ?? '', path));
  return {
    immutablePaths: isHashed,
    previousPaths: (path: string) => (!isPage(path) && ownPlaces.some((place) => place.test(path))) || isHashed(path),
  };
}

/** In `/assets/`, a file of any type may be hashed. */
export const VITE_NAMES = pathRules(
  [/^\/assets\/.+-([\w-]{8})\.\w+(?:\.map)?$/],
  [CODE_OR_FONT, MEDIA_IN_ASSETS],
  isBase64Hash,
);

/** VitePress puts a dot before the hash, and writes a second, `.lean` script for each page. */
export const VITEPRESS_NAMES = pathRules(
  [/^\/assets\/.+[.-]([\w-]{8})(?:\.lean)?\.\w+(?:\.map)?$/],
  [CODE_OR_FONT, MEDIA_IN_ASSETS, /\.md\.([\w-]{8})\.lean\.js$/],
  isBase64Hash,
);

/** The first run of hex digits before the extensions. Rules out the last group of a UUID. */
const FIRST_HEX = /[/._-](?<!-[0-9a-f]{4}-)([0-9a-f]{8,64})(?:\.\w+){1,4}$/;
/** A chunk's own name may be hex too, as in Docusaurus's `17896441.7bec9d60.js`. */
const LAST_HEX = /^.*\.([0-9a-f]{8,64})(?:\.\w+){1,4}$/;

export const WEBPACK_NAMES = pathRules([FIRST_HEX], [LAST_HEX], isHexHash);

/** Docusaurus and Material for MkDocs write their chunks here. */
const CODE_IN_ASSETS = /^\/assets\/.+\.([0-9a-f]{8})(?:\.min)?\.(?:js|css)$/;
/** Hugo writes a SHA-384 or SHA-512 in full. */
const LONGEST_HEX = /[/._-]([0-9a-f]{96}|[0-9a-f]{128})(?:\.\w+){1,4}$/;

export const STATIC_NAMES = pathRules(
  [CODE_IN_ASSETS],
  [FIRST_HEX, LAST_HEX, LONGEST_HEX],
  (text, path) => isUndatedHexHash(text) && !/\.x?html?(?:\.|$)/i.test(path),
);

/** Angular writes to the root, or to a folder for each language. Rules out `assets`, which it copies unchanged. */
const ANGULAR_BUNDLE =
  /^(?:\/(?!assets\/)[^/]+)?\/(?:main|chunk|polyfills|styles|scripts|worker)-[A-Z2-7]{8}\.(?:js|css)$/;
/** esbuild writes base32, and the older webpack builder hex. */
const ANGULAR_FILE = /^(?:(?:\/[a-z]{2,3}(?:-\w+)*)?\/media)?\/[^/]+[.-]([A-Z2-7]{8}|[0-9a-f]{16,20})\.\w+(?:\.map)?$/;
/** The chunk optimizer writes base64url, and may add a digit. In a language's folder, the name must have a capital. */
const ANGULAR_CHUNK = /^(?:\/[^/]+(?=\/.*[A-Z]))?\/chunk-([\w-]{8})\d?\.\w+(?:\.map)?$/;

export const ANGULAR_NAMES = pathRules(
  [ANGULAR_FILE, ANGULAR_CHUNK],
  [CODE_OR_FONT],
  (text, path) => ANGULAR_BUNDLE.test(path) || (ANGULAR_FILE.test(path) && isBase32Hash(text)) || isBase64Hash(text),
);

/** Digits as in a hash of hex or base 38, and not as in `base64` or `app2`. */
const DIGITS_OF_HASH = /(?:^|[._-])\d|\d{3}|\d[^\d.]+\d/;
/** Rollup's eight characters may be all letters. Astro adds a second hash to an image. */
const ROLLUP_HASH = /(?:(?:^|[.-])[\w-]{8}|\.[\w-]{8}_\w+)\.\w+(?:\.(?:map|br|gz|zst))?$/;
/** Rules out a word of that length, as in `settings.js` and `mf-manifest.json`. */
const EIGHT_LETTER_WORD = /^[a-z-]{8}\.\w+$|[.-][a-z-]{8}\.json$/;

/** For a folder in which the tool hashes every name, though a plugin may add a fixed one such as `remoteEntry.js`. */
export function hashedIn(folder: RegExp, bundler: 'rollup' | 'other') {
  return (path: string): boolean => {
    if (!folder.test(path)) return false;
    const name = path.slice(path.lastIndexOf('/') + 1);
    const hasRollupHash = bundler === 'rollup' && ROLLUP_HASH.test(name) && !EIGHT_LETTER_WORD.test(name);
    const isWords = /[a-z]{2}.*\./i.test(name) && !DIGITS_OF_HASH.test(name) && !name.split(/[.-]/).some(isHexHash);
    return hasRollupHash || !isWords;
  };
}
