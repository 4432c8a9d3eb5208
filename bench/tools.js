import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

export const here = (name) => fileURLToPath(new URL(name, import.meta.url));

const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'serve-precompressed-bench-'));
const children = new Set();
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(130));
process.on('exit', () => {
  for (const child of children) child.kill();
  fs.rmSync(scratch, { recursive: true, force: true, maxRetries: 3 });
});

export function folder(files = {}) {
  return write(fs.mkdtempSync(path.join(scratch, 'f-')), files);
}

export function write(root, files) {
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
    fs.writeFileSync(path.join(root, name), content);
  }
  return root;
}

export function findProgram(name) {
  const folders = [...process.env.PATH.split(path.delimiter), '/usr/sbin'];
  return folders.map((location) => path.join(location, name)).find((file) => fs.existsSync(file));
}

const canPin = os.availableParallelism() > 1 && spawnSync('taskset', ['-c', '1', 'true']).status === 0;
export const pinned = (core, command) => (canPin ? ['taskset', '-c', `${core}`, ...command] : command);

export function start([program, ...args], options) {
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'inherit'], ...options });
  children.add(child);
  return child.on('exit', () => children.delete(child));
}

export async function stop(child) {
  if (child.kill()) await once(child, 'exit');
}

/** Resolves to what the command printed, and to its time by the wall clock. */
export async function run(command, options) {
  const startedAt = performance.now();
  const child = start(command, options);
  let output = '';
  child.stdout.on('data', (chunk) => (output += chunk));
  const [code] = await once(child, 'close');
  if (code !== 0) throw new Error(`${command.join(' ')} ended with ${code}\n${output}`);
  return { output, seconds: (performance.now() - startedAt) / 1000 };
}

export const peakMemory = ({ pid }) => 1024 * /VmHWM:\s*(\d+)/.exec(fs.readFileSync(`/proc/${pid}/status`, 'utf8'))[1];

export const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];

/** Takes turns, beginning with another each round. Gives each one's medians, by field, and its `samples`. */
export async function interleave(rounds, measures) {
  const names = Object.keys(measures);
  const samples = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const turn of names.keys()) {
      const name = names[(round + turn) % names.length];
      samples[name].push(await measures[name]());
    }
  }
  const medians = (list) =>
    Object.fromEntries(Object.keys(list[0]).map((key) => [key, median(list.map((each) => each[key]))]));
  return Object.fromEntries(names.map((name) => [name, { ...medians(samples[name]), samples: samples[name] }]));
}

/** Round by round, since a shared machine's speed drifts between rounds. */
export const ratioOf = (field, a, b) =>
  median(a.samples.map((sample, round) => sample[field] / b.samples[round][field]));

export const whole = (value) => Math.round(value).toLocaleString('en');
export const mib = (bytes) => `${whole(bytes / 2 ** 20)} MiB`;

/** As Markdown, ready for docs/performance.md. */
export function printTable(heading, rows) {
  const lines = [heading, heading.map((_, column) => (column === 0 ? '---' : '--:')), ...rows];
  console.log(`\n${lines.map((cells) => `| ${cells.join(' | ')} |`).join('\n')}`);
}
