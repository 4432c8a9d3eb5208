// Under `npm run coverage`, every process and every test file saves its counts.
const { randomUUID } = require('node:crypto');
const { renameSync, writeFileSync } = require('node:fs');

function saveCounts() {
  const file = `${__dirname}/../../coverage/counts/${randomUUID()}`;
  try {
    // Renamed, since a process may be killed while it writes.
    writeFileSync(file, JSON.stringify(globalThis.__coverage__ ?? {}));
    renameSync(file, `${file}.json`);
  } catch {
    // Some tests run a process that may not write this much, or here.
  }
}

if (globalThis.afterAll) afterAll(saveCounts);
else process.on('exit', saveCounts).on('SIGUSR2', () => process.exit());
