const crypto = require('node:crypto');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const zlib = require('node:zlib');
const wasm = require('@bokuweb/zstd-wasm');
const { afterTest } = require('./cleanup');

const PROJECT = path.resolve(__dirname, '../..');

beforeAll(() => wasm.init());

const gzip = (content) => zlib.gzipSync(content);
const brotli = (content) => zlib.brotliCompressSync(content, { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 4 } });
const zstd = (content) => Buffer.from(wasm.compress(Buffer.from(content), 3));
const ENCODERS = { gz: gzip, br: brotli, zst: zstd, zz: (content) => zlib.deflateSync(content) };
const DECODERS = {
  identity: (bytes) => bytes,
  gzip: zlib.gunzipSync,
  br: zlib.brotliDecompressSync,
  deflate: zlib.inflateSync,
  zstd: (bytes) => Buffer.from(wasm.decompress(bytes, { defaultHeapSize: 2 ** 27 })),
};
const CODINGS = { gz: 'gzip', br: 'br', zst: 'zstd', zz: 'deflate' };

/** Compressible text that differs with `label`. */
const text = (label, lines = 100) => Array.from({ length: lines }, (_, n) => `// ${label}, line ${n}\n`).join('');

/** Bytes that do not compress, the same for the same seed. */
const noise = (size, seed = '') => crypto.createHash('shake256', { outputLength: size }).update(`${seed}`).digest();

const siblings = (name, content, extensions = ['gz', 'br']) =>
  Object.fromEntries(extensions.map((extension) => [`${name}.${extension}`, ENCODERS[extension](content)]));

const withSiblings = (name, content, extensions) => ({ [name]: content, ...siblings(name, content, extensions) });

function write(root, files) {
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
    fs.writeFileSync(path.join(root, name), content);
  }
  return root;
}

/** A temporary folder that lasts for the current test. */
function folder(files = {}) {
  const root = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'serve-precompressed-')));
  afterTest(() => fs.rmSync(root, { recursive: true, force: true }));
  return write(root, files);
}

function list(root) {
  return fs
    .readdirSync(root, { recursive: true, withFileTypes: true })
    .filter((entry) => !entry.isDirectory())
    .map((entry) => path.relative(root, path.join(entry.parentPath, entry.name)))
    .sort();
}

const read = (root, name) => fs.readFileSync(path.join(root, name));
const decodeFile = (root, name) => DECODERS[CODINGS[path.extname(name).slice(1)]](read(root, name));
const setTime = (root, name, time) => fs.utimesSync(path.join(root, name), new Date(time), new Date(time));

/** Points a link at `target` in one step, as a deployment does. */
function swapLink(link, target) {
  fs.symlinkSync(target, `${link}.next`);
  fs.renameSync(`${link}.next`, link);
}

/** This process's descriptors on files below `root`. */
function openFilesIn(root) {
  return fs.readdirSync('/proc/self/fd').filter((fd) => {
    try {
      return fs.readlinkSync(`/proc/self/fd/${fd}`).startsWith(root);
    } catch {
      return false;
    }
  });
}

async function until(condition) {
  for (const deadline = Date.now() + 30_000; !(await condition()); await sleep(5)) {
    if (Date.now() > deadline) throw new Error(`Still false: ${condition}`);
  }
}

/** Makes `fs.promises[call]` fail for matching paths. File modes cannot, since they do not stop root. */
function failCall(call, pattern, code) {
  const real = fs.promises[call];
  const spy = jest.spyOn(fs.promises, call).mockImplementation((file, ...rest) => {
    if (!pattern.test(file)) return real(file, ...rest);
    return Promise.reject(Object.assign(new Error(`${code}: ${call} '${file}'`), { code, syscall: call }));
  });
  afterTest(() => spy.mockRestore());
  return spy;
}

function spyOn(object, method) {
  const spy = jest.spyOn(object, method);
  afterTest(() => spy.mockRestore());
  return spy;
}

/** Passes each result of a `stat` by path through `byPath`, and of one by descriptor through `byDescriptor`. */
async function alterStats(byPath, byDescriptor = () => ({})) {
  const altering = (change) => (stats) => stats && Object.assign(stats, change(stats));
  const handle = await fs.promises.open(__filename);
  await handle.close();
  for (const [call, alter] of [
    ['stat', altering(byPath)],
    ['fstat', altering(byDescriptor)],
  ]) {
    const real = fs[call];
    spyOn(fs, call).mockImplementation((file, done) => real(file, (error, stats) => done(error, alter(stats))));
  }
  const FileHandle = Object.getPrototypeOf(handle);
  const real = FileHandle.stat;
  spyOn(FileHandle, 'stat').mockImplementation(function () {
    return real.call(this).then(altering(byDescriptor));
  });
}

module.exports = {
  PROJECT,
  CODINGS,
  DECODERS,
  gzip,
  brotli,
  zstd,
  text,
  noise,
  siblings,
  withSiblings,
  write,
  folder,
  list,
  read,
  decodeFile,
  setTime,
  swapLink,
  openFilesIn,
  until,
  failCall,
  spyOn,
  alterStats,
};
