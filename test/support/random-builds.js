// Runs seeded random builds in one process, since Vite and Rolldown cannot be loaded into Jest's sandbox.
// Usage: node random-builds.js <builds|outDirs> <empty folder> <seed> <runs>
const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const zlib = require('node:zlib');
const fc = require('fast-check');
const { compress } = require('serve-precompressed/compress');
const forRollup = require('serve-precompressed/rollup');
const forVite = require('serve-precompressed/vite');

const [property, scratch, seed, runs] = process.argv.slice(2);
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
  mode: fc.constantFrom('dir', 'dir', 'watch', 'file'),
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
async function runBundler({ tool, outputs, hasDefaultOutput, instances, hook, mode }) {
  // Rollup refuses to watch a build whose output folder holds its entry.
  const isWatched = mode === 'watch' && (tool === 'rolldown' || !outputs.some((dir) => ['.', 'src'].includes(dir)));
  // Here the writer stands for a person who saves a file during the build.
  const isEdited = tool !== 'vite' && (isWatched || mode === 'file');
  const written = new Set();
  let built;
  const writer = {
    name: 'writer',
    [hook]() {
      if (!isEdited) written.add(path.join(outputs[0], 'extra.txt'));
      put(path.join(outputs[0], 'extra.txt'), KINDS.text('extra'));
    },
  };
  const observer = {
    name: 'observer',
    writeBundle({ file, dir = file ? path.dirname(file) : 'dist' }, bundle) {
      for (const name of Object.keys(bundle)) written.add(path.relative('.', path.resolve(dir, name)));
      built = undefined;
    },
    // Rolldown's watcher calls this again after the plugin has run.
    closeBundle: { order: 'post', sequential: true, handler: () => void (built ??= readAll()) },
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
    const bundler = await import(tool);
    const config = { input, plugins, logLevel: 'silent' };
    const folders = tool === 'rolldown' && hasDefaultOutput ? [undefined] : outputs;
    if (isWatched) return watchOneBuild(bundler, { ...config, output: folders.map((dir) => ({ dir })) });
    const bundle = await bundler[tool](config);
    for (const dir of folders) await bundle.write(mode === 'file' ? { file: `${dir ?? 'dist'}/bundle.js` } : { dir });
    return bundle.close();
  };
  await building().catch((error) => assert.match(error.message, /would both be written/));
  return { written, built };
}

async function watchOneBuild({ watch }, config) {
  // A build that overwrites its own entry would start another.
  const watcher = watch({ ...config, watch: { exclude: /./ } });
  // Rolldown has a result for each output.
  const results = [];
  await new Promise((resolve, reject) =>
    watcher.on('event', ({ code, result, error }) => {
      if (error) reject(error);
      else if (code === 'BUNDLE_END') results.push(result);
      else if (code === 'END') resolve();
    }),
  );
  for (const result of results) await result.close();
  await watcher.close();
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

const counts = { builds: 0, deleted: 0, refused: 0, replaced: 0 };
const builds = fc.asyncProperty(scenario, async (setUp) => {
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
  for (const name of written ? built.keys() : []) {
    if (written.has(name) || written.has(name.replace(/\.gz$/, ''))) continue;
    assert.deepEqual(after.get(name), built.get(name), `${name} was not the build's to change`);
  }
  counts.builds++;
  counts.deleted += [...built.keys()].filter((name) => !after.has(name)).length;
});

// Each pattern comes with its own statement of which files it selects.
const SELECTIONS = [
  [{}, /./],
  [{ include: 'js' }, /\.js$|^js\//],
  [{ include: 'txt,csv' }, /\.(?:txt|csv)$/],
  [{ exclude: 'up' }, /^(?!up\/)/],
];
const SITE = ['a.txt', 'index.js', 'js/a.css', 'up/data.csv', '.env', 'a.js.map'];
const SKIPPED_BY_DEFAULT = ['.env', 'a.js.map'];
const siteFiles = (minKeys) =>
  fc.dictionary(fc.constantFrom(...SITE), fc.constantFrom('text', 'text', ...Object.keys(KINDS)), {
    minKeys,
    maxKeys: 5,
    noNullPrototype: true,
  });
const releases = fc.record({
  outDir: fc.constantFrom('www', 'www', 'dist/www', 'dist'),
  existing: fc.array(fc.tuple(fc.constantFrom(...SITE), fc.constantFrom('', '', '.br', '.gz'), fc.boolean()), {
    maxLength: 6,
  }),
  files: siteFiles(3),
  steps: fc.array(
    fc.record({
      edits: siteFiles(0),
      selection: fc.constantFrom(...SELECTIONS),
      naming: fc.constantFrom('keep', 'keep', 'extend', 'extend and delete'),
      encodings: fc.constantFrom(['br:2'], ['gzip']),
    }),
    { minLength: 2, maxLength: 3 },
  ),
});

const outDirs = fc.asyncProperty(releases, async ({ outDir, existing, files, steps }) => {
  process.chdir(fs.mkdtempSync(path.join(scratch, 'project-')));
  const plain = KINDS.text('not compressed');
  for (const [name, extension, isPlain] of existing)
    put(path.join(outDir, name + extension), isPlain ? plain : zlib.gzipSync(name));
  for (const [name, kind] of Object.entries(files)) put(path.join('dist', name), KINDS[kind](name));

  for (const [
    release,
    {
      edits,
      selection: [patterns, selects],
      naming,
      encodings,
    },
  ] of steps.entries()) {
    for (const [name, kind] of Object.entries(edits)) put(path.join('dist', name), KINDS[kind](name + release));
    const before = readAll();
    const keepNames = naming === 'keep' && outDir !== 'dist';
    const deletes = naming === 'extend and delete';
    const selected = SITE.filter(
      (name) => before.has(`dist/${name}`) && selects.test(name) && !SKIPPED_BY_DEFAULT.includes(name),
    );
    const outputsOf = (name) => (keepNames ? [''] : ['.br', '.gz']).map((extension) => `${outDir}/${name}${extension}`);
    const options = { ...patterns, outDir, keepNames, encodings, deleteOriginalAssets: deletes, cacheDir: false };

    if (keepNames && selected.flatMap(outputsOf).some((name) => before.get(name)?.equals(plain))) {
      await assert.rejects(compress('dist', options), /would replace/);
      assert.deepEqual(readAll(), before);
      counts.refused++;
      continue;
    }
    assert.equal((await compress('dist', options)).totals.failed, 0);
    const after = readAll();
    // The output of an empty file may be the only copy.
    const replaceable = selected.filter((name) => before.get(`dist/${name}`).length > 0).flatMap(outputsOf);
    for (const [name, bytes] of before) {
      if (after.get(name)?.equals(bytes)) continue;
      counts.replaced++;
      if (replaceable.includes(name)) continue;
      const original = selected.find((each) => name === `dist/${each}`);
      assert.ok(deletes && original, `${name} is no output of a selected file`);
      const extension = encodings[0] === 'gzip' ? '.gz' : '.br';
      assert.deepEqual(DECODERS[extension](after.get(`${outDir}/${original}${extension}`)), bytes);
    }
  }
});

fc.assert({ builds, outDirs }[property], { seed: Number(seed), numRuns: Number(runs), endOnFailure: true }).then(() =>
  console.log(JSON.stringify(counts)),
);
