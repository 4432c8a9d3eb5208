const zlib = require('node:zlib');
const { brotli, gzip, text, zstd } = require('./files');

const HALVES = [text('first'), text('second')];
const CONTENT = HALVES.join('');

const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const hex = (digits) => Buffer.from(digits, 'hex');
const SKIPPABLE_FRAME = hex('502a4d1802000000ffff');

/** A zstd frame that stores the content as it is, with these fields between its magic number and its one block. */
function storedFrame(fields) {
  const blockHeader = Buffer.alloc(3);
  blockHeader.writeUIntLE((CONTENT.length << 3) | 1, 0, 3);
  return join(hex(`28b52ffd${fields}`), blockHeader, CONTENT);
}

/** With an extra field, a name and a comment, as RFC 1952 allows. */
const withLongHeader = (member) => join(hex('1f8b081c00000000000302000102'), 'a.js\0', 'note\0', member.subarray(10));

const { BROTLI_PARAM_LARGE_WINDOW, BROTLI_PARAM_LGWIN } = zlib.constants;
const LARGE_WINDOW = { params: { [BROTLI_PARAM_LARGE_WINDOW]: 1, [BROTLI_PARAM_LGWIN]: 26 } };

/** Unusual but valid streams of CONTENT: `[what it is, extension, whether Chromium reads it whole, make]`. */
const FORMATS = [
  ['gzip with every header field', 'gz', true, () => withLongHeader(gzip(CONTENT))],
  ['gzip padded with zeros', 'gz', true, () => join(gzip(CONTENT), Buffer.alloc(512))],
  ['gzip and an empty member', 'gz', true, () => join(gzip(CONTENT), gzip(''))],
  ['two gzip members', 'gz', false, () => join(...HALVES.map(gzip))],
  ['two gzip members with long headers', 'gz', false, () => join(...HALVES.map(gzip).map(withLongHeader))],
  ['an empty gzip member, then the content', 'gz', false, () => join(gzip(''), gzip(CONTENT))],
  ['plain brotli', 'br', true, () => brotli(CONTENT)],
  ['brotli with a large window', 'br', false, () => zlib.brotliCompressSync(CONTENT, LARGE_WINDOW)],
  ['two zstd frames', 'zst', true, () => join(...HALVES.map(zstd))],
  ['zstd between skippable frames', 'zst', true, () => join(SKIPPABLE_FRAME, zstd(CONTENT), SKIPPABLE_FRAME)],
  ['zstd with a window of 8 MiB', 'zst', true, () => storedFrame('0068')],
  ['zstd with a window of 16 MiB', 'zst', false, () => storedFrame('0070')],
  ['zstd that names a dictionary', 'zst', false, () => storedFrame('016807')],
  ['raw deflate', 'zz', true, () => zlib.deflateRawSync(CONTENT)],
  ['deflate with a dictionary', 'zz', false, () => zlib.deflateSync(CONTENT, { dictionary: Buffer.from(HALVES[0]) })],
];

module.exports = { CONTENT, FORMATS };
