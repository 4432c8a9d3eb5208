import { findInputs } from '../inputs/inputs';
import { readCompressOptions } from '../inputs/options';
import type { CompressOptions, CompressReport, Paths } from '../types';
import { executePlan } from './execute';
import { planRun } from './plan';

/** Compresses a folder, a file, or a list of them. A file that fails is named in the report, and stops no other. */
export async function compress(paths: Paths, options?: CompressOptions): Promise<CompressReport> {
  const settings = readCompressOptions(options);
  return executePlan(await planRun(await findInputs(paths), settings));
}
