// How many of 10,000 random hashes each recogniser misses. src/common/hashes/README.md says how to use the counts.
// The recognisers are no part of the API, and are called directly since so many requests would be slow.
const rules = require('../../dist/common.js');
const { noise } = require('../support/files');

const COUNT = 10_000;
const ALPHABETS = {
  hex: '0123456789abcdef',
  base32: 'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567',
  base36: '0123456789abcdefghijklmnopqrstuvwxyz',
  base64url: 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_',
};

/** `template` has a `#` where the hash goes. */
function countMisses(isHashed, template, alphabet, length) {
  const letters = ALPHABETS[alphabet];
  const random = noise(2 * length * COUNT, `${alphabet} ${length}`);
  const text = Array.from({ length: length * COUNT }, (_, n) => letters[random.readUInt16LE(2 * n) % letters.length]);
  const hashes = text.join('').match(RegExp(`.{${length}}`, 'g'));
  return hashes.filter((hash) => !isHashed(template.replace('#', hash))).length;
}

describe.each([
  ['VITE_NAMES', '/assets/app-#.js', 'base64url', 8, 390, 0],
  ['VITE_NAMES', '/js/app-#.js', 'base64url', 8, 390, 390],
  ['VITEPRESS_NAMES', '/assets/app.#.js', 'base64url', 8, 390, 0],
  ['WEBPACK_NAMES', '/main.#.js', 'hex', 8, 231, 0],
  ['WEBPACK_NAMES', '/main.#.js', 'hex', 20, 0, 0],
  ['ANGULAR_NAMES', '/chunk-#.js', 'base32', 8, 0, 0],
  ['ANGULAR_NAMES', '/media/logo-#.svg', 'base32', 8, 209, 0],
  ['STATIC_NAMES', '/assets/js/main.#.js', 'hex', 8, 231, 0],
  ['STATIC_NAMES', '/main.#.css', 'hex', 64, 0, 0],
])('%s for %s, in %s of length %i', (name, template, alphabet, length, notImmutable, notInPrevious) => {
  test(`misses ${notImmutable} for immutablePaths, and ${notInPrevious} for previous`, () => {
    const { immutablePaths, previousPaths } = rules[name];
    const misses = [immutablePaths, previousPaths].map((rule) => countMisses(rule, template, alphabet, length));
    expect(misses).toEqual([notImmutable, notInPrevious]);
  });
});

test.each([
  ['rollup', '/own/app.#.js', 'base64url', 8, 0],
  ['rollup', '/own/#.js', 'base64url', 8, 14],
  ['rollup', '/own/app.#.js', 'base64url', 12, 4130],
  ['other', '/own/#.js', 'base36', 13, 1059],
  ['other', '/own/main-#.js', 'hex', 16, 0],
])("in the tool's own folder, %s's %s in %s of length %i is missed %i times", (bundler, ...row) => {
  const expected = row.pop();
  expect(countMisses(rules.hashedIn(/^\/own\//, bundler), ...row)).toBe(expected);
});

test.each([
  ['app-#.js', 'base64url', 8, 6],
  ['app.#.js', 'base64url', 8, 39],
  ['#.js', 'base64url', 8, 39],
  ['app.#.js', 'hex', 8, 0],
  ['chunk-#.js', 'base32', 8, 0],
  ['System.Core.#.wasm', 'base36', 10, 289],
  ['app-#.js', 'base64url', 12, 889],
  ['app-#.js', 'base64url', 20, 1837],
])('for deltas, %s in %s of length %i is missed %i times', (template, alphabet, length, expected) => {
  const isSplitAtHash = (name) => rules.splitAroundHash(name)?.join('#') === template;
  expect(countMisses(isSplitAtHash, template, alphabet, length)).toBe(expected);
});
