// The two quickest tools. `npm run test:field` runs the same tests for every preset.
const { testPreset } = require('../field/sites/checks');
const { useReleases } = require('../field/sites/release');
const { INSTALLING_MS } = require('../support/install');

jest.setTimeout(INSTALLING_MS);

describe.each(['vite', 'webpack'])('the %s preset:', (preset) => testPreset(preset, useReleases(preset)));
