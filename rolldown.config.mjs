// The package is bundled, since Node loads a few files much faster than many. It is not minified.
import { isAbsolute } from 'node:path';
import { defineConfig } from 'rolldown';

const ENTRIES = ['index', 'compress/index', 'plugins/webpack', 'plugins/vite', 'plugins/rollup', 'cli/bin'];

/** The files in dist/ that entries share, by the source that they hold. The first match wins. */
const CHUNKS = {
  common: /^common\//,
  serve: /^serve\//,
  // The worker loads the first, and the second finds the worker by its own file name.
  'compress/zstd': /^compress\/codecs\/zstd\.ts/,
  'compress/pool': /^compress\/codecs\/pool\.ts/,
  'compress/compressor': /^compress\/(?!index\.ts|codecs\/worker\.ts)/,
  'plugins/after-build': /^plugins\/after-build\//,
};
const belowSource = (id) => id.replaceAll('\\', '/').split('/src/').at(-1);

/** The types need `export =`, for which Rolldown would wrap each module in a function. The result is the same. */
const exportAssignments = {
  name: 'export-assignments',
  transform: (code) => code.replace(/^export = /m, 'export default '),
};

export default defineConfig({
  input: {
    ...Object.fromEntries(ENTRIES.map((name) => [name, `./src/${name}.ts`])),
    'compress/worker': './src/compress/codecs/worker.ts',
  },
  platform: 'node',
  external: (id) => !id.startsWith('.') && !isAbsolute(id),
  plugins: [exportAssignments],
  output: {
    dir: 'dist',
    cleanDir: true,
    format: 'cjs',
    strict: true,
    minifyInternalExports: false,
    chunkFileNames: ({ isDynamicEntry }) => (isDynamicEntry ? 'cli/[name].js' : '[name].js'),
    codeSplitting: {
      groups: Object.entries(CHUNKS).map(([name, pattern]) => ({ name, test: (id) => pattern.test(belowSource(id)) })),
    },
  },
});
