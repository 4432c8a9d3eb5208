const fs = require('node:fs');
const path = require('node:path');
const { folder, list, PROJECT, read } = require('../support/files');
const { INSTALLING_MS, npmInstall, run, runtime, TARBALL } = require('../support/install');

const DEFAULT_IMPORTS = Object.entries({
  ...{ express: 'express', http: 'node:http', http2: 'node:http2', zlib: 'node:zlib', serveStatic: 'serve-static' },
  expressStaticGzip: 'serve-precompressed',
  CompressionPlugin: 'serve-precompressed/webpack',
  forVite: 'serve-precompressed/vite',
  forRollup: 'serve-precompressed/rollup',
});
const NAMED_IMPORTS = `import { compress, verify } from 'serve-precompressed/compress';
  import * as zopfli from '@gfx/zopfli';
  import type { Configuration } from 'webpack';
  import type { RollupOptions } from 'rollup';
  import type { RolldownOptions } from 'rolldown' with { 'resolution-mode': 'import' };
  import type { UserConfig } from 'vite' with { 'resolution-mode': 'import' };`;

const EVERY_ENTRY = `
  const options: expressStaticGzip.ExpressStaticGzipOptions = {
    customCompressions: [{ encodingName: 'deflate', fileExtension: 'zz' } satisfies expressStaticGzip.Compression],
    serveStatic: { setHeaders: (res: express.Response, path) => res.set('X-Path', path) },
  };
  const serve = expressStaticGzip('dist', options);
  express().use(serve).use('/app', serve);
  http.createServer((req, res) => serve(req, res, () => res.end()));
  http2.createServer((req, res) => serve(req, res, () => res.end()));
  express().use((req, res): Promise<void> => serve.sendFile(req, res.status(404), '404.html'));
  expressStaticGzip('dist', { setHeaders: (res, path, stat, { originalSize }) => res.setHeader('X-Size', originalSize ?? 0) });
  expressStaticGzip('dist', { preset: 'react-router', previous: ['b', 'a'], cleanUrls: true, excludedPaths: /map$/ });
  expressStaticGzip('dist', { previous: { folders: 'a', paths: /a/ }, fallback: { file: ['404.html'], status: 404 } });
  // @ts-expect-error
  expressStaticGzip('dist', { preset: 'gatsby' });
  const refreshed: Promise<void> = serve.refresh();
  const written: Promise<number> = compress('dist', { threshold: '1kb' }).then(({ totals }) => totals.written);
  const paths: Promise<string[]> = verify('dist').then(({ problems }) => problems.map(({ path }) => path));
  compress('dist', { encodings: [{ name: 'gzip', algorithm: zopfli.gzip, compressionOptions: { numiterations: 5 } }] });
  compress(['dist', new URL('file:///docs')] as const, { encodings: ['br:9'], outDir: 'upload', keepNames: true }).then(({ notices }) => notices?.[0]?.message);
  verify(['dist', 'app.js']).then(({ uncompressed }) => uncompressed?.length);
  forVite({ outDir: new URL('file:///upload'), keepNames: true });
  const webpack: Configuration = { plugins: [
    new CompressionPlugin(),
    new CompressionPlugin({ algorithm: 'brotliCompress', compressionOptions: { params: { 1: 11 } }, filename: ({ filename }) => filename + '.br' }),
    new CompressionPlugin({ compressionOptions: { numiterations: 5 }, algorithm: (input, options, done) => zopfli.gzip(input, options, done) }),
    new CompressionPlugin({ algorithm: zlib.gzip }),
  ] };
  const vite: UserConfig = { plugins: [forVite({ previous: 'last' })] };
  const rollup: RollupOptions = { plugins: [forRollup()] };
  const rolldown: RolldownOptions = { plugins: [forRollup()] };
  // @ts-expect-error
  expressStaticGzip('dist', { verify: 'sometimes' });
  // @ts-expect-error
  new CompressionPlugin({ asset: '[path].gz' });
  // @ts-expect-error
  forVite({ minRatio: 'small' });
  // @ts-expect-error
  forRollup({ encoding: 'br' });`;

/** Compiled with express-static-gzip's types too, which shows that people may have written it. */
const MOVED_FROM_PEER = `
  const options: expressStaticGzip.ExpressStaticGzipOptions = {};
  options.enableBrotli = true;
  options.orderPreference = ['br'];
  options.serveStatic = { maxAge: '1h' };
  options.serveStatic.immutable = true;
  const deflate: expressStaticGzip.Compression = { encodingName: 'deflate', fileExtension: 'z' };
  deflate.fileExtension = 'zz';

  const shared: serveStatic.ServeStaticOptions = { extensions: ['html'] };
  const serve = expressStaticGzip('dist', { serveStatic: shared });
  http.createServer((req, res) => {
    serve(req, res, (error?: Error) => res.end(error?.message));
    serve(req, res, (error?: Error & { status?: number }) => res.writeHead(error?.status ?? 404).end());
  });
  const handler: express.RequestHandler = serve;
  const connectStyle: (req: http.IncomingMessage, res: http.ServerResponse, next: (e?: Error) => void) => void = serve;

  // Arrays in the options' type are read-only, so a program that changes them keeps their own types.
  const growing = {
    orderPreference: ['br'],
    serveStatic: { extensions: ['html'] },
  } satisfies expressStaticGzip.ExpressStaticGzipOptions;
  growing.orderPreference.push('gzip');
  express().use(expressStaticGzip('dist', growing), express.static('public', growing.serveStatic));`;

/** Compiled with compression-webpack-plugin's types too. */
const typedWebpackConfig = (from) => `import CompressionPlugin from '${from}';
  import { ZlibOptions } from '${from}';
  import type { AlgorithmFunction, BasePluginOptions, DeleteOriginalAssets, Filename, PathData, Rules } from '${from}';
  const test: Rules = [/\\.js$/, 'assets/'];
  const filename: Filename = (data: PathData) => data.filename + '.gz';
  const deleteOriginalAssets: DeleteOriginalAssets = 'keep-source-map';
  const shared: BasePluginOptions<ZlibOptions> = { test, filename, deleteOriginalAssets };
  const algorithm: AlgorithmFunction<ZlibOptions> = (input, options, done) => done(null, input.subarray(options.level));
  new CompressionPlugin<ZlibOptions>({ ...shared, algorithm, compressionOptions: { level: 9 } });`;

/** What version 0.1.0 accepted beyond express-static-gzip. */
const RELEASED = `
  const frozen = {
    orderPreference: ['br', 'gzip'],
    customCompressions: [{ encodingName: 'deflate', fileExtension: 'zz' }],
    index: ['index.html', 'index.htm'],
    serveStatic: { extensions: ['html'], index: ['default.html'] },
  } as const;
  const annotated: expressStaticGzip.ExpressStaticGzipOptions = frozen;
  const loose: expressStaticGzip.ExpressStaticGzipOptions = { serveStatic: { extensions: 'html' }, maxAge: undefined };
  expressStaticGzip('dist', frozen);
  expressStaticGzip('dist', null);
  const serve = expressStaticGzip(new URL('file:///dist'), {
    fallback: { file: 'app.html', exclude: (path) => path.startsWith('/api'), anyAccept: true, nearest: true },
    cache: { maxBytes: 1, maxFileBytes: 1, revalidateMs: 1 },
    setHeaders: (res, path, stat, { originalPath, encoding }) => res.setHeader(encoding, originalPath + stat.size),
    onWarning: ({ code, path, message }) => console.warn(code.length, path.length, message),
  });
  http.createServer((req, res) => {
    serve(req, res, (error: unknown) => res.end(String(error)));
    serve(req, res, (error) => res.end(typeof error === 'string' ? error.trim() : ''));
  });
  declare const next: Parameters<typeof serve>[2];
  next('route');`;

/** Each export's type is inferred, so the compiler must find a name for it. */
const LIBRARY = `
  export function files(root: string) { return expressStaticGzip(root); }
  export const { sendFile, refresh, stats } = files('dist');
  export const counts = () => stats();
  export const optionsOf = (...[, options]: Parameters<typeof expressStaticGzip>) => options;
  export const eachOption = { ...optionsOf('dist')! };
  export const hookArguments = (...args: Parameters<NonNullable<typeof eachOption.setHeaders>>) => args;
  export const warningOf = (...[warning]: Parameters<NonNullable<typeof eachOption.onWarning>>) => warning;
  export const nextOf = (...[, , next]: Parameters<ReturnType<typeof files>>) => next;

  export const middleware: expressStaticGzip.Middleware = files('dist');
  export const preset: expressStaticGzip.Preset = 'vite';
  export const sizeOf = (file: expressStaticGzip.ServedFile) => file.originalSize;
  const cache: expressStaticGzip.CacheOptions = { maxBytes: 1 };
  const fallback: expressStaticGzip.FallbackOptions = { status: 404 };
  const previous: expressStaticGzip.PreviousOptions = { folders: 'last' };
  const nested: expressStaticGzip.ServeStaticOptions = { maxAge: '1d' };
  export const options = { preset, cache, fallback, previous, serveStatic: nested } satisfies expressStaticGzip.ExpressStaticGzipOptions;
  export function isMine(warning: expressStaticGzip.Warning, other: string) {
    const mine: expressStaticGzip.Warning = { ...warning, code: other };
    const code: string = mine.code;
    return warning.code === 'A_CODE_OF_MY_OWN' || warning.code === code;
  }
  // @ts-expect-error
  const unknownPreset: expressStaticGzip.Preset = 'gatsby';`;

const COMPRESSING_LIBRARY = `import { compress, verify } from 'serve-precompressed/compress';
  import type { EncodingOptions, FileReport, Problem, Progress } from 'serve-precompressed/compress';
  export const run = () => compress('dist');
  export const reportParts = async () => ({ ...(await run()), ...(await run()).totals, ...(await run()).files[0] });
  export const findings = async () => ({ ...(await verify('dist')) });
  export const eachOption = (...[paths, options]: Parameters<typeof compress>) => ({ paths, ...options });
  export const eachField = (...all: [EncodingOptions, FileReport, Problem, Progress]) => ({ ...all[0], ...all[1], ...all[2] });`;

/** Imports one plugin and nothing else, so that no other entry can lend it a name. */
const pluginLibrary = (optionsType, create) => `
  export const create = (options?: plugin.${optionsType}) => ${create}(options);
  export const optionsOf = (...[options]: Parameters<typeof create>) => options;
  export const eachOption = { ...optionsOf() };`;

const importing = (statement, uses, imports = DEFAULT_IMPORTS) =>
  [...imports.map(([name, from]) => statement(name, from)), uses].join('\n');

function inBothModuleSystems(name, uses, imports) {
  return {
    [`${name}.mts`]: importing((name, from) => `import ${name} from '${from}';`, uses, imports),
    [`${name}.cts`]: importing((name, from) => `import ${name} = require('${from}');`, uses, imports),
  };
}

function installedWith(programs) {
  const root = npmInstall(folder(programs), TARBALL);
  const tools = ['@types', '@gfx', 'webpack', 'vite', 'rollup', 'rolldown'];
  for (const name of [...tools, 'express-static-gzip', 'compression-webpack-plugin']) {
    fs.symlinkSync(path.join(PROJECT, 'node_modules', name), path.join(root, 'node_modules', name));
  }
  return root;
}

test(
  'every entry has correct types in both module systems, and older programs compile',
  () => {
    const peerImports = DEFAULT_IMPORTS.map(([name, from]) => [
      name,
      from === 'serve-precompressed' ? 'express-static-gzip' : from,
    ]);
    const programs = {
      ...inBothModuleSystems('every-entry', NAMED_IMPORTS + EVERY_ENTRY),
      'webpack.config.cts': typedWebpackConfig('serve-precompressed/webpack'),
      'webpack.config.mts': typedWebpackConfig('serve-precompressed/webpack'),
      'peer.config.cts': typedWebpackConfig('compression-webpack-plugin'),
      ...inBothModuleSystems('released', RELEASED),
      ...inBothModuleSystems('moved', MOVED_FROM_PEER),
      ...inBothModuleSystems('before-the-move', MOVED_FROM_PEER, peerImports),
    };
    const root = installedWith(programs);
    const flags = ['--noEmit', '--strict', '--skipLibCheck', '--module', 'node16', '--types', 'node'];
    expect(run(root, path.join(PROJECT, 'node_modules/.bin/tsc'), ...flags, ...Object.keys(programs))).toBe('');
  },
  INSTALLING_MS,
);

test.each([
  ['5', () => path.join(runtime('typescript@5.9.3'), 'tsc')],
  ['6', () => path.join(PROJECT, 'node_modules/.bin/tsc')],
])(
  'with TypeScript %s, a library can emit declarations for whatever it gets from each entry',
  (major, findCompiler) => {
    const pluginFrom = (entry) => [['plugin', `serve-precompressed/${entry}`]];
    const libraries = [
      inBothModuleSystems('middleware', LIBRARY, [['expressStaticGzip', 'serve-precompressed']]),
      inBothModuleSystems('compressor', COMPRESSING_LIBRARY, []),
      inBothModuleSystems('for-vite', pluginLibrary('CompressOptions', 'plugin'), pluginFrom('vite')),
      inBothModuleSystems('for-rollup', pluginLibrary('CompressOptions', 'plugin'), pluginFrom('rollup')),
      inBothModuleSystems('for-webpack', pluginLibrary('PluginOptions', 'new plugin'), pluginFrom('webpack')),
    ];
    const root = installedWith(Object.assign({}, ...libraries));
    const tsc = (...args) => run(root, findCompiler(), ...args);
    expect(tsc('--version')).toContain(`Version ${major}.`);

    const flags = ['--strict', '--skipLibCheck', '--module', 'node16', '--types', 'node', '--preserveSymlinks'];
    for (const library of libraries) {
      expect(tsc(...flags, '--declaration', '--emitDeclarationOnly', '--outDir', 'out', ...Object.keys(library))).toBe(
        '',
      );
    }
    const declarations = list(`${root}/out`).map((name) => `${read(root, `out/${name}`)}`);
    expect(declarations).toHaveLength(10);
    expect(declarations.filter((text) => /: any\b|serve-precompressed\/dist/.test(text))).toEqual([]);
  },
  INSTALLING_MS,
);
