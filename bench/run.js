import os from 'node:os';
import { parseArgs } from 'node:util';
import { compressing } from './compressing.js';
import { scale } from './scale.js';
import { serving } from './serving.js';
import { streaming } from './streaming.js';
import { webpack } from './webpack.js';
import { weight } from './weight.js';

const PARTS = { serving, streaming, scale, weight, compressing, webpack };

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string', default: '11' },
    seconds: { type: 'string', default: '1' },
    rows: { type: 'string' },
  },
});
const settings = { rounds: Number(values.rounds), seconds: Number(values.seconds), rows: values.rows };
const isCount = (value) => Number.isInteger(value) && value >= 1 && value <= 60;
if (
  !positionals.every((name) => Object.hasOwn(PARTS, name)) ||
  !isCount(settings.rounds) ||
  !isCount(settings.seconds)
) {
  console.error(
    `Usage: npm run bench -- [${Object.keys(PARTS).join(' ')}] [--rounds 1-60] [--seconds 1-60] [--rows TEXT]`,
  );
  process.exit(2);
}

console.log(
  `Node ${process.version}, ${os.type()} ${os.release()}, ${os.availableParallelism()} cores of ${os.cpus()[0].model}`,
);
for (const name of positionals.length > 0 ? positionals : Object.keys(PARTS)) {
  console.log(`\n## ${name}`);
  await PARTS[name](settings);
}
