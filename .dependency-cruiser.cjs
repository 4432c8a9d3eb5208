const mayImportOnly = (part, ...others) => ({
  name: `${part} may import only ${others.join(', ') || 'itself'}`,
  severity: 'error',
  from: { path: `^src/${part}` },
  to: { path: '^src/', pathNot: [part, ...others].map((each) => `^src/${each}`) },
});

/** Each step of a part may import the steps before it, and `others`. So no import runs upwards. */
const inOrder = (part, steps, ...others) =>
  steps.map((step, position) =>
    mayImportOnly(part + step, ...others, ...steps.slice(0, position).map((earlier) => part + earlier)),
  );

const COMPRESSOR_STEPS = ['types.ts', 'report.ts', 'files/', 'codecs/', 'inputs/', 'outputs/', 'deltas/'];
const compressor = COMPRESSOR_STEPS.map((step) => `compress/${step}`);

module.exports = {
  forbidden: [
    { name: 'no circles', severity: 'error', from: {}, to: { circular: true } },
    mayImportOnly('common/'),
    ...inOrder('common/', ['primitives/', 'hashes/', 'names/', 'files/', 'formats/']),

    mayImportOnly('serve/', 'common/'),
    ...inOrder(
      'serve/',
      ['http/', 'options/', 'store/', 'request/', 'deltas/', 'select/', 'respond/', 'site/'],
      'common/',
    ),

    mayImportOnly('compress/', 'common/'),
    ...inOrder('compress/', COMPRESSOR_STEPS, 'common/'),
    mayImportOnly('compress/run/', 'common/', ...compressor),
    mayImportOnly('compress/verify/', 'common/', ...compressor),

    mayImportOnly('plugins/', 'common/', 'compress/', 'index.ts'),
    mayImportOnly('plugins/after-build/', 'common/', 'compress/'),
    mayImportOnly('plugins/vite/', 'common/', 'compress/', 'plugins/after-build/', 'index.ts'),
    mayImportOnly('plugins/webpack/', 'common/', 'compress/'),
    mayImportOnly('cli/', 'common/', 'compress/', 'index.ts', 'serve/options/'),
    {
      name: 'names are judged without the disk',
      severity: 'error',
      from: { path: '^src/common/(hashes|names)/' },
      to: { path: '^(node:)?fs' },
    },
    {
      name: 'requests are read and variants ranked without the disk',
      severity: 'error',
      from: { path: '^src/serve/(request/|select/rank-variants)' },
      to: { path: '^(node:)?fs' },
    },
    {
      name: 'the store knows no request or response',
      severity: 'error',
      from: { path: '^src/serve/store/' },
      to: { path: '^(node:)?http' },
    },
  ],
  // Imports of types count too.
  options: { tsPreCompilationDeps: true, doNotFollow: 'node_modules' },
};
