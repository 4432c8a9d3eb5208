import { compress } from '../compress/compress';
import type { CompressOptions } from '../compress/types';
import { verify } from '../compress/verify';
import { withProgress } from './progress';
import { describeCompression, describeVerification } from './reports';
import { printable, printError } from './terminal';

export interface Flags {
  readonly encodings?: string[];
  readonly include?: string[];
  readonly exclude?: string[];
  readonly threshold?: string;
  /** Numbers where the text was one. Otherwise the compressor's own check quotes the text. */
  readonly minRatio?: number;
  readonly concurrency?: number;
  readonly deleteOriginals?: boolean;
  readonly outDir?: string;
  readonly keepNames?: boolean;
  readonly cacheDir?: string;
  readonly cache?: boolean;
  readonly previous?: string[];
  readonly quiet?: boolean;
  readonly json?: boolean;
}

const STOP_SIGNALS = ['SIGINT', 'SIGTERM'] as const;

export async function runCompress(paths: readonly string[], flags: Flags): Promise<number> {
  const startedAt = performance.now();
  const report = await run(compress, paths, flags);
  for (const { path, error } of report.files) if (error !== undefined) printError(`${path}: ${error}`);
  print(report, flags, () => describeCompression(report, (performance.now() - startedAt) / 1000, flags));
  return report.totals.failed > 0 ? 1 : 0;
}

export async function runVerify(paths: readonly string[], flags: Flags): Promise<number> {
  const report = await run(verify, paths, flags);
  for (const { path, message } of report.problems) printError(`${path} ${message}`);
  print(report, flags, () => describeVerification(report, flags));
  return report.problems.length > 0 ? 1 : 0;
}

async function run<Report>(
  work: (paths: readonly string[], options: CompressOptions) => Promise<Report>,
  paths: readonly string[],
  flags: Flags,
): Promise<Report> {
  const { include, exclude, threshold, minRatio, concurrency, previous, outDir, keepNames } = flags;
  const stopping = new AbortController();
  const start = (onProgress?: CompressOptions['onProgress']) =>
    work(paths, {
      ...{ include, exclude, threshold, minRatio, concurrency, previous, outDir, keepNames, onProgress },
      encodings: flags.encodings?.flatMap((list) => list.split(',').map((name) => name.trim())),
      deleteOriginalAssets: flags.deleteOriginals,
      cacheDir: flags.cache === false ? false : flags.cacheDir,
      signal: stopping.signal,
    });

  const stop = (signal: NodeJS.Signals) => stopping.abort(signal);
  for (const signal of STOP_SIGNALS) process.once(signal, stop);
  try {
    return await (flags.quiet || flags.json ? start() : withProgress(start));
  } finally {
    for (const signal of STOP_SIGNALS) process.off(signal, stop);
    // The temporary files are gone. Dying of the signal tells the shell to stop its script, and waits for no worker.
    if (stopping.signal.aborted) process.kill(process.pid, stopping.signal.reason as NodeJS.Signals);
  }
}

function print(report: object, { json, quiet }: Flags, describe: () => string): void {
  if (json) process.stdout.write(`${JSON.stringify(report, undefined, 2).split('\n').map(printable).join('\n')}\n`);
  else if (!quiet) process.stdout.write(`${describe()}\n`);
}
