// The files that every server gets, and names for their bytes and ETags.
const { createHash } = require('node:crypto');
const { folder, gzip, setTime, siblings, text, withSiblings } = require('../../support/files');

const COMPRESSED = [
  ...['index.html', 'default.html', 'about.html', 'v1.2.html', 'docs.html'],
  ...['docs/index.html', 'docs/default.html', 'legacy/default.html'],
  ...['a b.css', 'é.css', 'jquery.gzip.js', 'old.js', 'stale.js', 'deleted.js', 'joined.js'],
  ...['.env', '.git/config.txt', '.well-known/security.txt', '.well-known/.secret', 'docs/.cache/index.html'],
];
const PLAIN = ['plain.txt', 'old.txt', 'about/team.txt', 'folder/index.html/a.txt', 'both/a.txt', '.well-known/token'];
const EXTENSIONS = [
  ...['html', 'css', 'js', 'mjs', 'cjs', 'json', 'map', 'webmanifest', 'txt', 'xml', 'wasm'],
  ...['svg', 'png', 'ico', 'avif', 'woff2', 'mp4', 'aac', 'opus', 'toml', 'unknown'],
];
const TYPED = EXTENSIONS.flatMap((extension) => [`types/plain.${extension}`, `types/packed.${extension}`]);

const each = (names, make) => Object.assign({}, ...names.map((name) => make(name, text(name))));
const FILES = {
  ...each(COMPRESSED, withSiblings),
  ...each(PLAIN, (name, content) => ({ [name]: content })),
  ...each(TYPED, (name, content) => withSiblings(name, content, name.includes('packed') ? ['gz'] : [])),
  ...withSiblings('a.js', text('a.js'), ['gz', 'br', 'zz']),
  ...siblings('lone.js', text('lone.js'), ['gz']),
  ...siblings('both', text('both'), ['gz']),
  '.well-known/apple-app-site-association': '{}',
  'empty.txt': '',
  'stale.js.gz': gzip(text('an earlier stale.js')),
  'joined.js.gz': Buffer.concat([gzip(text('joined.js').slice(0, 99)), gzip(text('joined.js').slice(99))]),
};

/** An original is dated just before `BUILT` and a sibling just after, so `Last-Modified` shows which was used. */
const BUILT = Date.UTC(2024, 0, 1);
function timeOf(name) {
  const own = Object.keys(FILES).indexOf(name) * 2;
  if (name.startsWith('old.')) return Date.UTC(1985, 0, 1) + own;
  if (name === 'stale.js.gz') return Date.UTC(2023, 0, 1);
  return /\.(gz|br|zz)$/.test(name) ? BUILT + own : BUILT - 500 + own;
}

function createSite() {
  const root = folder(FILES);
  for (const name in FILES) setTime(root, name, timeOf(name));
  return root;
}

const bytesOf = (name) => Buffer.from(FILES[name]);
const BODIES = new Map(Object.keys(FILES).map((name) => [bytesOf(name).toString('latin1'), `the file ${name}`]));
BODIES.delete('');
const nameBody = (bytes) => BODIES.get(bytes.toString('latin1')) ?? bytes.toString('latin1');

const HASHES = Object.keys(FILES).map((name) => [name, createHash('sha256').update(FILES[name]).digest('base64url')]);
const TIMES = Object.keys(FILES).map((name) => [name, bytesOf(name).length, timeOf(name)]);

/** Says what an ETag was made from. An ETag that belongs to no file stays as it is. */
function nameEtag(etag) {
  const weak = /^W\/"([\da-f]+)-([\da-f]+)"$/.exec(etag);
  if (weak) {
    const [size, time] = [parseInt(weak[1], 16), parseInt(weak[2], 16)];
    // The file system may round a time by a millisecond.
    const file = TIMES.find((entry) => entry[1] === size && Math.abs(entry[2] - time) <= 1);
    return file ? `size and time of ${file[0]}` : etag;
  }
  const file = HASHES.find(([, hash]) => etag.startsWith(`"${hash.slice(0, 16)}`));
  return file ? `hash of ${file[0]}` : etag;
}

module.exports = { BUILT, TYPED, createSite, nameBody, nameEtag };
