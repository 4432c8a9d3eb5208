const shared = { testEnvironment: 'node', transform: {}, setupFilesAfterEnv: ['<rootDir>/test/support/setup.js'] };

module.exports = {
  testTimeout: 60_000,
  projects: [
    { ...shared, displayName: 'main', roots: ['<rootDir>/test'], testPathIgnorePatterns: ['<rootDir>/test/e2e/'] },
    { ...shared, displayName: 'e2e', roots: ['<rootDir>/test/e2e'] },
  ],
};
