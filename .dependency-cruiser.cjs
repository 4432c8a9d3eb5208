const mayImportOnly = (part, ...others) => ({
  name: `${part} may import only ${others.join(', ') || 'itself'}`,
  severity: 'error',
  from: { path: `^src/${part}` },
  to: { path: '^src/', pathNot: [part, ...others].map((each) => `^src/${each}`) },
});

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
  ],
  // Imports of types count too.
  options: { tsPreCompilationDeps: true, doNotFollow: 'node_modules' },
};
