import type { Stats } from 'node:fs';
import fs from 'node:fs/promises';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BUILT_IN_ENCODINGS, type Encoding } from '../../common/names/encodings';
import { isNotFound } from '../../common/primitives/errors';
import {
  isRecord,
  OptionError,
  readAmount,
  readBoolean,
  toList,
  unknownKeys,
} from '../../common/primitives/option-checks';
import { readCodecs, type Codec } from '../codecs/codecs';
import { realPathOf } from '../files/file-system';
import type { CompressOptions } from '../types';
import { readPatterns, type ParsedPattern } from './patterns';

const COMPRESS_KEYS = {
  encodings: true,
  include: true,
  exclude: true,
  threshold: true,
  minRatio: true,
  deleteOriginalAssets: true,
  outDir: true,
  keepNames: true,
  concurrency: true,
  cacheDir: true,
  previous: true,
  onProgress: true,
  signal: true,
} satisfies Record<keyof CompressOptions, true>;

export const DEFAULT_MIN_RATIO = 0.8;

const SIZE = /^(\d+(?:\.\d+)?) ?(?:([kmg])(?:i?b)?|b)?$/i;

/** The validated options. */
export interface CompressSettings extends Pick<CompressOptions, 'onProgress' | 'signal'> {
  readonly codecs: readonly Codec[];
  /** Every encoding that a sibling may be in: the codecs, then the built-in encodings that are turned off. */
  readonly encodings: readonly (Codec | Encoding)[];
  readonly include: readonly ParsedPattern[];
  readonly exclude: readonly ParsedPattern[];
  readonly threshold: number;
  readonly minRatio: number;
  readonly shouldDelete: (path: string) => boolean;
  /** Whether `shouldDelete` can be true at all. */
  readonly deletes: boolean;
  readonly outDir: string | undefined;
  readonly keepNames: boolean;
  /** For these two, undefined stands for the default. */
  readonly concurrency: number | undefined;
  readonly cacheDir: string | false | undefined;
  readonly previous: readonly string[];
}

export function readCompressOptions(given: unknown): CompressSettings {
  const options = given ?? {};
  if (!isRecord(options)) throw new OptionError('options', options, "Use an object such as { encodings: ['br'] }.");
  rejectUnknownKeys(options, COMPRESS_KEYS);

  const { concurrency, cacheDir, onProgress, signal } = options;
  if (
    concurrency !== undefined &&
    (typeof concurrency !== 'number' || !Number.isInteger(concurrency) || concurrency < 1)
  ) {
    throw new OptionError('concurrency', concurrency, 'Use a whole number, 1 or more.');
  }
  if (onProgress != null && typeof onProgress !== 'function') {
    throw new OptionError('onProgress', onProgress, 'Use a function (progress) => {}.');
  }
  if (signal != null && !(isRecord(signal) && 'throwIfAborted' in signal)) {
    throw new OptionError('signal', signal, 'Use an AbortSignal.');
  }
  const codecs = readCodecs(options.encodings);
  const settings: CompressSettings = {
    codecs,
    encodings: withBuiltInEncodings(codecs),
    include: readPatterns('include', options.include),
    exclude: readPatterns('exclude', options.exclude),
    threshold: readThreshold(options.threshold),
    minRatio: readMinRatio(options.minRatio),
    shouldDelete: readDeletion(options.deleteOriginalAssets),
    deletes: Boolean(options.deleteOriginalAssets),
    outDir: options.outDir == null ? undefined : readPath('outDir', options.outDir),
    keepNames: readBoolean('keepNames', options.keepNames),
    concurrency,
    cacheDir: cacheDir === false ? false : cacheDir == null ? undefined : readPath('cacheDir', cacheDir),
    previous: toList(options.previous ?? []).map((folder) => readPath('previous', folder)),
    onProgress: onProgress as CompressSettings['onProgress'],
    signal: signal as CompressSettings['signal'],
  };
  const conflict = settings.keepNames && findKeepNamesConflict(settings);
  if (conflict) throw new OptionError('keepNames', true, conflict);
  return settings;
}

/** If two encodings have the same extension, only the first is kept. */
export function withBuiltInEncodings(codecs: readonly Codec[]): (Codec | Encoding)[] {
  const all = [...codecs, ...BUILT_IN_ENCODINGS];
  return all.filter((encoding) => all.find(({ extension }) => extension === encoding.extension) === encoding);
}

function findKeepNamesConflict({ outDir, codecs, deletes, previous }: CompressSettings): string | undefined {
  if (outDir === undefined)
    return 'It needs an output folder (outDir, or --out-dir), or it would replace the originals.';
  if (codecs.length !== 1) return 'It needs exactly one coding in encodings, such as br.';
  if (deletes) return 'It cannot be combined with deleting originals, since no name would show the coding.';
  if (previous.length > 0) return 'It cannot be combined with deltas, since all outputs must have one coding.';
  return undefined;
}

/** The encodings that a file's outputs may be in. Under the original's name there is only one. */
export function outputEncodingsOf({ keepNames, codecs, encodings }: CompressSettings): CompressSettings['encodings'] {
  return keepNames ? codecs : encodings;
}

/** The path of a file's output in `encoding`, below the folder that outputs go to. */
export function outputPathOf(path: string, { extension }: Encoding, { keepNames }: CompressSettings): string {
  return keepNames ? path : path + extension;
}

/** `replacements` gives the fix for each option that once existed. */
export function rejectUnknownKeys(
  options: Readonly<Record<string, unknown>>,
  known: object,
  replacements?: ReadonlyMap<string, string>,
): void {
  const [key] = unknownKeys(options, known);
  if (key === undefined) return;
  const fix = replacements?.get(key) ?? `There is no such option. Use one of: ${Object.keys(known).join(', ')}.`;
  throw new OptionError(key, options[key], fix);
}

export function readThreshold(value: unknown): number {
  const [, amount, unit = ' '] = (typeof value === 'string' && SIZE.exec(value)) || [];
  if (amount) return Number(amount) * 1024 ** ' kmg'.indexOf(unit.toLowerCase());
  return readAmount('threshold', value, 0, 'Use a size such as 1024 or 10kb.');
}

export function readMinRatio(value: unknown): number {
  const fix = 'Use a number such as 0.8: the compressed size over the original size.';
  return readAmount('minRatio', value, DEFAULT_MIN_RATIO, fix);
}

/** An empty file has a ratio of Infinity, so only a `minRatio` of Infinity takes it. */
export function meetsMinRatio(size: number, originalSize: number, minRatio: number): boolean {
  return !(size / originalSize > minRatio);
}

export function readDeletion(value: unknown): (path: string) => boolean {
  if (typeof value === 'function') return value as (path: string) => boolean;
  if (value === 'keep-source-map') return (path) => !/\.map(?:$|\?)/i.test(path);
  if (value == null || typeof value === 'boolean') return () => value === true;
  throw new OptionError('deleteOriginalAssets', value, "Use true, false, 'keep-source-map' or a function.");
}

export function readPath(option: string, value: unknown): string {
  const path = isRecord(value) && value.protocol === 'file:' ? fileURLToPath(String(value.href)) : value;
  if (typeof path === 'string' && path !== '' && !path.includes('\0')) return resolve(path);
  throw new OptionError(option, value, "Use a folder's path.");
}

export function statOption(option: string, path: string, expected: string): Promise<Stats> {
  return fs.stat(path).catch((error: unknown) => {
    if (!isNotFound(error)) throw error;
    throw new OptionError(option, path, `There is no such ${expected}. Check the path, or build first.`);
  });
}

/** The folder's real path. */
export async function findFolder(option: string, path: string): Promise<string> {
  if ((await statOption(option, path, 'folder')).isDirectory()) return realPathOf(path);
  throw new OptionError(option, path, 'That is a file. Name a folder.');
}
