// Builds dist/ with counters, runs the tests, and reports the lines of src/ that they reach. Arguments go to Jest.
// Jest's own coverage would miss the command and the plugins, which run in other processes.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import coverage from 'istanbul-lib-coverage';
import { createInstrumenter } from 'istanbul-lib-instrument';
import { createContext } from 'istanbul-lib-report';
import reports from 'istanbul-reports';
import { build } from 'rolldown';
import config from '../../rolldown.config.mjs';

const here = (name) => fileURLToPath(new URL(name, import.meta.url));
const COUNTS_DIR = here('../../coverage/counts');
const coverageMap = coverage.createCoverageMap();

const instrumenter = createInstrumenter({ esModules: true, parserPlugins: ['typescript'] });
const counters = {
  name: 'counters',
  transform(code, id) {
    // The worker's threads are terminated, so they cannot save their counts.
    if (!id.endsWith('.ts') || id.endsWith('worker.ts')) return undefined;
    const instrumented = instrumenter.instrumentSync(code, id);
    coverageMap.addFileCoverage(instrumenter.lastFileCoverage());
    return instrumented;
  },
};

fs.rmSync(COUNTS_DIR, { recursive: true, force: true });
fs.mkdirSync(COUNTS_DIR, { recursive: true });
const intro = `require(${JSON.stringify(here('save-counts.js'))});`;
await build({ ...config, plugins: [...config.plugins, counters], output: { ...config.output, intro } });
const env = { ...process.env, COVERAGE: 'true' };
const jest = [here('../../node_modules/jest/bin/jest.js'), ...process.argv.slice(2), '--selectProjects', 'main'];
process.exitCode = spawnSync(process.execPath, jest, { env, stdio: 'inherit' }).status ?? 1;
await build(config);

for (const name of fs.readdirSync(COUNTS_DIR).filter((each) => each.endsWith('.json'))) {
  coverageMap.merge(JSON.parse(fs.readFileSync(`${COUNTS_DIR}/${name}`)));
}
fs.rmSync(COUNTS_DIR, { recursive: true });
const context = createContext({ dir: here('../../coverage'), coverageMap });
for (const format of ['text', 'html', 'json']) reports.create(format, { maxCols: 120 }).execute(context);
