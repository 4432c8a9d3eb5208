const shared = { testEnvironment: 'node', transform: {}, setupFilesAfterEnv: ['<rootDir>/test/support/setup.js'] };
const fromTarball = { ...shared, globalSetup: '<rootDir>/test/support/pack.js' };

module.exports = {
  testTimeout: 60_000,
  // Jest leaves one core idle, so on two it would run one file at a time.
  maxWorkers: '100%',
  projects: [
    {
      ...shared,
      displayName: 'main',
      roots: ['<rootDir>/test'],
      testPathIgnorePatterns: ['<rootDir>/test/(e2e|field)/'],
    },
    { ...fromTarball, displayName: 'e2e', roots: ['<rootDir>/test/e2e'] },
    { ...fromTarball, displayName: 'field', roots: ['<rootDir>/test/field'] },
  ],
};
