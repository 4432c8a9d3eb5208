import { findInputs } from '../compress/inputs/inputs';
import { readCompressOptions } from '../compress/inputs/options';
import { executePlan } from '../compress/run/execute';
import { planRun } from '../compress/run/plan';
import type { CompressOptions } from '../compress/types';
import { verify } from '../compress/verify/verify';
import { withProgress } from './progress';
import { describeCompression, describeVerification } from './reports';
import { printable, printError, printWarning } from './terminal';

/** The other flags have the names of their options. The compressor validates all values. */
export interface Flags extends CompressOptions {
  readonly encodings?: string[];
  readonly deleteOriginals?: boolean;
  readonly cache?: boolean;
  readonly quiet?: boolean;
  readonly json?: boolean;
}

interface VerifyFlags extends Flags {
  readonly strict?: boolean;
}

const STOP_SIGNALS = ['SIGINT', 'SIGTERM'] as const;

export async function runCompress(paths: readonly string[], flags: Flags): Promise<number> {
  const startedAt = performance.now();
  const report = await runWithFlags(flags, async (options) => {
    const settings = readCompressOptions(options);
    const plan = await planRun(await findInputs(paths), settings);
    // A mistyped exclude protects nothing, so the user learns of it before any original is deleted.
    if (!flags.quiet || settings.deletes)
      for (const { path, message } of plan.patternNotices) printWarning(`${path} ${message}.`);
    return executePlan(plan);
  });
  for (const { path, error } of report.files) if (error !== undefined) printError(`${path}: ${error}`);
  print(report, flags, () => describeCompression(report, (performance.now() - startedAt) / 1000, flags));
  return report.totals.failed > 0 ? 1 : 0;
}

export async function runVerify(paths: readonly string[], { strict, ...flags }: VerifyFlags): Promise<number> {
  const report = await runWithFlags(flags, (options) => verify(paths, options));
  for (const { path, message } of report.problems) printError(`${path} ${message}`);
  print(report, flags, () => describeVerification(report, flags));
  // After the summary, which counts only problems.
  const uncompressed = (strict && report.uncompressed) || [];
  for (const path of uncompressed) printError(`${path} has no compressed sibling`);
  return report.problems.length + uncompressed.length > 0 ? 1 : 0;
}

async function runWithFlags<Report>(
  flags: Flags,
  work: (options: CompressOptions) => Promise<Report>,
): Promise<Report> {
  const { encodings, deleteOriginals, cache, quiet, json, ...options } = flags;
  const stopping = new AbortController();
  const start = (onProgress?: CompressOptions['onProgress']) =>
    work({
      ...options,
      encodings: encodings?.flatMap((list) => list.split(',').map((name) => name.trim())),
      deleteOriginalAssets: deleteOriginals,
      cacheDir: cache === false ? false : options.cacheDir,
      onProgress,
      signal: stopping.signal,
    });

  const stop = (signal: NodeJS.Signals) => stopping.abort(signal);
  for (const signal of STOP_SIGNALS) process.once(signal, stop);
  try {
    return await (quiet || json ? start() : withProgress(start));
  } finally {
    for (const signal of STOP_SIGNALS) process.off(signal, stop);
    // Cleanup is done. Exiting by the signal stops the calling shell script too, and does not wait for workers.
    if (stopping.signal.aborted) process.kill(process.pid, stopping.signal.reason as NodeJS.Signals);
  }
}

function print(report: object, { json, quiet }: Flags, describe: () => string): void {
  if (json) process.stdout.write(`${JSON.stringify(report, undefined, 2).split('\n').map(printable).join('\n')}\n`);
  else if (!quiet) process.stdout.write(`${describe()}\n`);
}
