const mayImportOnly = (part, ...others) => ({
  name: `${part} may import only ${others.join(', ') || 'itself'}`,
  severity: 'error',
  from: { path: `^src/${part}` },
  to: { path: '^src/', pathNot: [part, ...others].map((each) => `^src/${each}`) },
});

// Each step may import those before it.
const COMPRESSOR_STEPS = ['types.ts', 'report.ts', 'files/', 'codecs/', 'inputs/', 'outputs/', 'deltas/'].map(
  (step) => `compress/${step}`,
);
const buildTimeRules = [
  ...COMPRESSOR_STEPS.map((step, position) => mayImportOnly(step, 'common/', ...COMPRESSOR_STEPS.slice(0, position))),
  mayImportOnly('compress/run/', 'common/', ...COMPRESSOR_STEPS),
  mayImportOnly('compress/verify/', 'common/', ...COMPRESSOR_STEPS),
  mayImportOnly('plugins/', 'common/', 'compress/', 'index.ts'),
  mayImportOnly('plugins/after-build/', 'common/', 'compress/'),
  mayImportOnly('plugins/vite/', 'common/', 'compress/', 'plugins/after-build/', 'index.ts'),
  mayImportOnly('plugins/webpack/', 'common/', 'compress/'),
  mayImportOnly('cli/', 'common/', 'compress/', 'index.ts', 'serve/options/'),
];

module.exports = {
  forbidden: [
    { name: 'no circles', severity: 'error', from: {}, to: { circular: true } },
    mayImportOnly('common/'),
    mayImportOnly('compress/', 'common/'),
    mayImportOnly('serve/', 'common/'),
    mayImportOnly('serve/options/', 'common/'),
    mayImportOnly('serve/record.ts', 'common/'),
    mayImportOnly('serve/request/', 'common/', 'serve/options/'),
    mayImportOnly('serve/store/', 'common/', 'serve/options/', 'serve/record.ts', 'serve/deltas/listing.ts'),
    mayImportOnly('serve/rank-variants.ts', 'common/', 'serve/record.ts', 'serve/request/preferences.ts'),
    mayImportOnly('serve/respond/', 'common/', 'serve/options/', 'serve/record.ts', 'serve/request/preferences.ts'),
    {
      name: 'requests are read and variants ranked without the disk',
      severity: 'error',
      from: { path: '^src/serve/(request/|rank-variants)' },
      to: { path: '^(node:)?fs' },
    },
    {
      name: 'the store knows no request or response',
      severity: 'error',
      from: { path: '^src/serve/store/' },
      to: { path: '^(node:)?http' },
    },
    ...buildTimeRules,
  ],
  // Imports of types count too.
  options: { tsPreCompilationDeps: true, doNotFollow: 'node_modules' },
};
