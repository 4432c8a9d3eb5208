import { types } from 'node:util';
import zlib from 'node:zlib';
import { toError } from '../../common/primitives/errors';
import { isRecord, OptionError } from '../../common/primitives/option-checks';
import { quote } from '../../common/primitives/quote';
import type { AlgorithmFunction, AlgorithmName } from '../types';
import {
  hasNativeZstd,
  HIGHEST_SAFE_ZSTD_LEVEL,
  MAX_ZSTD_WINDOW_LOG,
  ZSTD_LEVEL,
  ZSTD_LONG_DISTANCE,
  ZSTD_WINDOW_LOG,
} from './zstd';

export type ZlibOptions = Omit<zlib.ZlibOptions & zlib.BrotliOptions & zlib.ZstdOptions, 'dictionary'> & {
  dictionary?: Uint8Array | undefined;
};

const { BROTLI_PARAM_QUALITY: BROTLI_LEVEL, BROTLI_PARAM_LARGE_WINDOW } = zlib.constants;

type Params = NonNullable<ZlibOptions['params']>;

/** A way to compress, with its options checked. */
export type Method =
  | { readonly algorithm: AlgorithmName; readonly options: ZlibOptions }
  | { readonly algorithm: AlgorithmFunction; readonly options: object };

/** The functions of `node:zlib`, with their range of levels. Brotli and zstd take the level as one of `params`. */
export const ALGORITHMS = {
  gzip: { coding: 'gzip', createStream: zlib.createGzip, min: -1, max: 9 },
  brotliCompress: { coding: 'br', createStream: zlib.createBrotliCompress, min: 0, max: 11, param: BROTLI_LEVEL },
  zstdCompress: { coding: 'zstd', createStream: zlib.createZstdCompress, min: 1, max: 22, param: ZSTD_LEVEL },
  deflate: { coding: 'deflate', createStream: zlib.createDeflate, min: -1, max: 9 },
  deflateRaw: { coding: undefined, createStream: zlib.createDeflateRaw, min: -1, max: 9 },
} satisfies Record<AlgorithmName, object>;

export function algorithmFor(coding: string): AlgorithmName | undefined {
  return Object.keys(ALGORITHMS)
    .filter(isAlgorithmName)
    .find((name) => ALGORITHMS[name].coding === coding);
}

/** Errors put `prefix` before the option's name. Without `zstdLevel`, zstd keeps its own default of 3. */
export function readMethod(prefix: string, algorithm: unknown, givenOptions: unknown, zstdLevel?: number): Method {
  const given = givenOptions ?? {};
  const option = `${prefix}compressionOptions`;
  if (!isRecord(given)) throw new OptionError(option, given, 'Use an object such as { level: 9 }.');
  if (typeof algorithm === 'function') return { algorithm: algorithm as AlgorithmFunction, options: given };
  if (!isAlgorithmName(algorithm)) {
    const fix = `Use ${Object.keys(ALGORITHMS).map(quote).join(', ')} or a function (input, options, callback) => {}.`;
    throw new OptionError(`${prefix}algorithm`, algorithm, fix);
  }

  if (given.info || given.finishFlush !== undefined) {
    throw new OptionError(option, given, 'Leave out info and finishFlush, with which zlib gives no whole stream.');
  }
  const { min, max, param }: { min: number; max: number; param?: number } = ALGORITHMS[algorithm];
  const { level = algorithm === 'zstdCompress' ? zstdLevel : max, ...others } = given;
  const isInRange = typeof level === 'number' && Number.isInteger(level) && level >= min && level <= max;
  if (level !== undefined && !isInRange) {
    throw new OptionError(`${option}.level`, level, `Use a whole number from ${min} to ${max}.`);
  }
  if (param === undefined)
    return { algorithm, options: validateWithZlib(option, algorithm, { ...others, level: Number(level) }) };
  const params: Params = { ...(isInRange && { [param]: level }), ...(others as ZlibOptions).params };
  if (algorithm === 'zstdCompress' && wouldPickLargeWindow(params)) params[ZSTD_WINDOW_LOG] = MAX_ZSTD_WINDOW_LOG;
  return { algorithm, options: validateWithZlib(option, algorithm, { ...others, params }) };
}

/** Whether the options ask for a window that browsers refuse. */
export function hasLargeWindow({ algorithm, options }: Method): boolean {
  const { params = {} } = options as ZlibOptions;
  if (algorithm === 'brotliCompress') return Boolean(params[BROTLI_PARAM_LARGE_WINDOW]);
  return algorithm === 'zstdCompress' && Number(params[ZSTD_WINDOW_LOG]) > MAX_ZSTD_WINDOW_LOG;
}

/** Where zstd is left to choose, its highest levels and its long-distance matching take up to 128 MiB. */
function wouldPickLargeWindow(params: Params): boolean {
  if (params[ZSTD_WINDOW_LOG]) return false;
  return Number(params[ZSTD_LEVEL]) > HIGHEST_SAFE_ZSTD_LEVEL || Number(params[ZSTD_LONG_DISTANCE]) === 1;
}

function isAlgorithmName(name: unknown): name is AlgorithmName {
  return typeof name === 'string' && Object.hasOwn(ALGORITHMS, name);
}

/** Rejects bad options once, before they can fail every file. */
function validateWithZlib(option: string, algorithm: AlgorithmName, options: ZlibOptions): ZlibOptions {
  try {
    if (algorithm !== 'zstdCompress' || hasNativeZstd) zlib[`${algorithm}Sync`]('', options);
    return options;
  } catch (error) {
    throw new OptionError(option, options, `node:zlib says: ${toError(error).message}`);
  }
}

/** A cache key for a method. It covers a function's source text, but not the variables that it closes over. */
export function fingerprint({ algorithm, options }: Method): string {
  const { zlib: zlibVersion, brotli, zstd } = process.versions;
  return JSON.stringify([algorithm, options, zlibVersion, brotli, zstd], (_, value: unknown) =>
    typeof value === 'function' || typeof value === 'bigint' ? String(value) : value,
  );
}

const pendingCallbacks = new Set<(error: Error) => void>();

function rejectPendingCallbacks(): void {
  for (const fail of pendingCallbacks) fail(new Error('the algorithm never called its callback'));
}

/** Calls a user's algorithm. If it never calls back, this rejects, since the process would otherwise exit silently. */
export function runFunction(algorithm: AlgorithmFunction, input: Buffer, options: object): Promise<Buffer> {
  let fail: (error: Error) => void;
  if (pendingCallbacks.size === 0) process.on('beforeExit', rejectPendingCallbacks);
  return new Promise<unknown>((resolve, reject) => {
    fail = reject;
    pendingCallbacks.add(fail);
    // A copy, since other codings read the same input.
    const returned = algorithm(Buffer.from(input), options, (error, result) =>
      error ? reject(toError(error)) : resolve(result),
    );
    Promise.resolve(returned).then((result) => types.isUint8Array(result) && resolve(result), reject);
  })
    .then(toBuffer)
    .finally(() => {
      pendingCallbacks.delete(fail);
      if (pendingCallbacks.size === 0) process.off('beforeExit', rejectPendingCallbacks);
    });
}

function toBuffer(result: unknown): Buffer {
  if (types.isAnyArrayBuffer(result)) return Buffer.from(result);
  if (typeof result === 'string' || types.isUint8Array(result)) return Buffer.from(result);
  if (Array.isArray(result)) return Buffer.from(result);
  throw new Error(`the algorithm gave ${quote(result)} instead of bytes`);
}
