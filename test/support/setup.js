const { runCleanups } = require('./cleanup');

afterEach(runCleanups);
if (process.env.COVERAGE) require('./save-counts');
