// Runs seeded random builds in one process, since Vite and Rolldown cannot be loaded into Jest's sandbox.
// Usage: node random-builds.js <empty folder> <seed> <runs>
const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const zlib = require('node:zlib');
const fc = require('fast-check');
const { compress } = require('serve-precompressed/compress');
const forRollup = require('serve-precompressed/rollup');
const forVite = require('serve-precompressed/vite');

const [scratch, seed, runs] = process.argv.slice(2);
const DECODERS = { '.br': zlib.brotliDecompressSync, '.gz': zlib.gunzipSync };
const KINDS = {
  text: (name) => Buffer.from(`// ${name}\n`.repeat(200)),
  tiny: () => Buffer.from('x'),
  empty: () => Buffer.alloc(0),
  noise: (name) => crypto.createHash('shake256', { outputLength: 600 }).update(name).digest(),
};
const NAMES = [
  'a.txt',
  'A.txt',
  'index.php',
  'index.js',
  'up/data.csv',
  'up/logs.tar.gz',
  '.env',
  'assets/old.js',
  'a.js.map',
];
const FOLDERS = ['.', 'src', 'dist', 'dist/sub', 'public'];

const optional = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const place = fc.tuple(fc.constantFrom(...FOLDERS), fc.constantFrom(...NAMES)).map((parts) => path.join(...parts));
const options = fc.record({
  encodings: fc.constantFrom(['br:2'], ['gzip'], ['br:2', 'gzip']),
  deleteOriginalAssets: fc.constantFrom(true, true, true, false),
  threshold: fc.constantFrom(0, 0, 1000),
  minRatio: fc.constantFrom(0.8, Infinity),
  include: fc.constantFrom(undefined, undefined, ['**', '*.php', '.env'], 'js,txt'),
  exclude: optional(fc.constantFrom('up', 'dist/up', '*.csv,*.txt')),
  outDir: fc.constantFrom(undefined, undefined, undefined, 'out', 'dist/out'),
});
const scenario = fc.record({
  tool: fc.constantFrom('rollup', 'rolldown', 'vite', 'api'),
  files: fc.dictionary(place, fc.constantFrom('text', 'text', ...Object.keys(KINDS)), {
    minKeys: 6,
    maxKeys: 16,
    noNullPrototype: true,
  }),
  links: fc.array(fc.record({ from: fc.nat(), to: fc.constantFrom(...FOLDERS), isHard: fc.boolean() }), {
    maxLength: 2,
  }),
  archive: fc.boolean(),
  outputs: fc.uniqueArray(fc.constantFrom(...FOLDERS), { minLength: 1, maxLength: 2 }),
  hasDefaultOutput: fc.boolean(),
  instances: fc.array(options, { minLength: 1, maxLength: 2 }),
  keepNames: fc.boolean(),
  hook: fc.constantFrom('buildStart', 'generateBundle', 'writeBundle', 'closeBundle'),
});

function put(file, content) {
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, content);
}

function createProject({ tool, files, links, archive }) {
  process.chdir(fs.mkdtempSync(path.join(scratch, 'project-')));
  for (const folder of FOLDERS) fs.mkdirSync(folder, { recursive: true });
  const names = Object.keys(files);
  for (const name of names) put(name, KINDS[files[name]](name));
  put('src/entry.js', `console.log(${JSON.stringify(`${KINDS.text('entry')}`)});`);
  // The command takes any `.gz` beside a file for its sibling, as the manual says.
  if (archive && tool !== 'api') put(`${names[0]}.gz`, zlib.gzipSync('an archive of other content', { level: 1 }));
  links.forEach(({ from, to, isHard }, n) =>
    (isHard ? fs.linkSync : fs.symlinkSync)(path.resolve(names[from % names.length]), path.join(to, `link${n}.txt`)),
  );
}

function readAll() {
  const names = fs.readdirSync('.', { recursive: true }).filter((name) => !fs.lstatSync(name).isDirectory());
  const contentOf = (name) =>
    fs.lstatSync(name).isSymbolicLink() ? fs.readlinkSync(name, 'buffer') : fs.readFileSync(name);
  return new Map(names.map((name) => [name, contentOf(name)]));
}

async function runApi({ outputs, instances: [given], keepNames }) {
  const naming = keepNames && given.outDir && { keepNames, encodings: ['br:2'], deleteOriginalAssets: false };
  // Two inputs with the same layout are refused, and must be left as they were.
  await compress(outputs, { ...given, ...naming, cacheDir: false }).catch((error) =>
    assert.match(error.message, /would both be written/),
  );
}

/** Gives the files as they were just before the plugin ran, and the names of those that the build wrote. */
async function runBundler({ tool, outputs, hasDefaultOutput, instances, hook }) {
  const written = new Set();
  let built;
  const writer = {
    name: 'writer',
    [hook]() {
      written.add(path.join(outputs[0], 'extra.txt'));
      put(path.join(outputs[0], 'extra.txt'), KINDS.text('extra'));
    },
  };
  const observer = {
    name: 'observer',
    writeBundle({ dir = 'dist' }, bundle) {
      for (const name of Object.keys(bundle)) written.add(path.relative('.', path.resolve(dir, name)));
    },
    closeBundle: { order: 'post', sequential: true, handler: () => void (built = readAll()) },
  };
  const plugin = tool === 'vite' ? forVite : forRollup;
  const plugins = [...instances.map((given) => plugin({ ...given, cacheDir: false })), writer, observer];
  const input = 'src/entry.js';
  const building = async () => {
    if (tool === 'vite') {
      for (const name of fs.readdirSync('public', { recursive: true })) {
        if (outputs[0] !== 'public') written.add(path.join(outputs[0], name));
      }
      const build = { outDir: outputs[0], emptyOutDir: false, rolldownOptions: { input } };
      return (await import('vite')).build({ configFile: false, envDir: false, logLevel: 'silent', build, plugins });
    }
    const bundle = await (await import(tool))[tool]({ input, plugins, logLevel: 'silent' });
    for (const dir of tool === 'rolldown' && hasDefaultOutput ? [undefined] : outputs) await bundle.write({ dir });
    return bundle.close();
  };
  await building().catch((error) => assert.match(error.message, /would both be written/));
  return { written, built };
}

function assertRecoverable(before, after, outDirs) {
  const contents = [...after].flatMap(([name, bytes]) => {
    const decode = DECODERS[path.extname(name)];
    return decode && !before.has(name) ? [[name.slice(0, -3), decode(bytes)]] : [];
  });
  for (const [name, bytes] of before) {
    if (after.get(name)?.equals(bytes)) continue;
    const isOutputOf = (output) =>
      output === name || outDirs.some((dir) => `/${name}`.endsWith(`/${path.relative(dir, output)}`));
    assert.ok(
      contents.some(([output, content]) => isOutputOf(output) && content.equals(bytes)),
      `${name} was lost`,
    );
  }
}

const counts = { builds: 0, deleted: 0 };
const property = fc.asyncProperty(scenario, async (setUp) => {
  createProject(setUp);
  const before = readAll();
  const { written, built = before } = (await (setUp.tool === 'api' ? runApi(setUp) : runBundler(setUp))) ?? {};
  const after = readAll();
  // A compressed file beside one that the build wrote is that file's sibling, and is replaced.
  for (const name of written ?? []) built.delete(`${name}.gz`);
  assertRecoverable(
    built,
    after,
    setUp.instances.flatMap(({ outDir }) => outDir ?? []),
  );
  for (const name of written ? before.keys() : []) {
    if (written.has(name) || written.has(name.replace(/\.gz$/, ''))) continue;
    assert.deepEqual(after.get(name), built.get(name), `${name} was not the build's to change`);
  }
  counts.builds++;
  counts.deleted += [...built.keys()].filter((name) => !after.has(name)).length;
});

fc.assert(property, { seed: Number(seed), numRuns: Number(runs), endOnFailure: true }).then(() =>
  console.log(JSON.stringify(counts)),
);
