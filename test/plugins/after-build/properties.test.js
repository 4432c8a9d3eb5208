const { finish, start } = require('../../support/builds');
const { folder } = require('../../support/files');

const RUNS = 60;

test('for random trees, options and plugin set-ups, no content is lost, and what a build did not write stays', async () => {
  const script = require.resolve('../../support/random-builds');
  const { code, stdout, stderr } = await finish(start(process.execPath, [script, folder(), '16', `${RUNS}`]));
  expect([code, stderr]).toEqual([0, '']);
  const { builds, deleted } = JSON.parse(stdout);
  expect(builds).toBe(RUNS);
  // Otherwise the property would hold for no reason.
  expect(deleted).toBeGreaterThan(RUNS / 2);
});
