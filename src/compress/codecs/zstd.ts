import { createHash } from 'node:crypto';
import zlib from 'node:zlib';
import { MAX_ZSTD_WINDOW } from '../../common/formats/zstd-frames';

const ZSTD_WASM = '@bokuweb/zstd-wasm';

/** The numbers of zstd's parameters, which `zlib.constants` lacks where Node has no zstd. */
export const ZSTD_LEVEL = 100;
export const ZSTD_WINDOW_LOG = 101;
export const ZSTD_LONG_DISTANCE = 160;

export const MAX_ZSTD_WINDOW_LOG = Math.log2(MAX_ZSTD_WINDOW);
/** By default, higher levels pick a window that browsers refuse. */
export const HIGHEST_SAFE_ZSTD_LEVEL = 19;

/** From Node 22.15 on. */
export const hasNativeZstd = 'zstdCompressSync' in zlib;

let takesDictionary: boolean | undefined;

/** Older Node versions silently ignore `dictionary`. If it works, random data shrinks with itself as the dictionary. */
function nativeZstdTakesDictionary(): boolean {
  if (takesDictionary !== undefined) return takesDictionary;
  const noise = createHash('shake256', { outputLength: 1024 }).digest();
  takesDictionary = zlib.zstdCompressSync(noise, { dictionary: noise }).length < noise.length / 2;
  return takesDictionary;
}

/** Which implementation does zstd here, if any. */
export function findZstd(needsDictionary: boolean): 'native' | 'wasm' | undefined {
  if (hasNativeZstd && (!needsDictionary || nativeZstdTakesDictionary())) return 'native';
  try {
    require.resolve(ZSTD_WASM);
    return 'wasm';
  } catch {
    return undefined;
  }
}

export function describeMissingZstd(needsDictionary: boolean): string {
  const [subject, node] = needsDictionary
    ? ['deltas need', 'a current Node 24']
    : ['zstd needs', 'Node 22.15 or later'];
  return `${subject} ${node}, or a package that is not installed. Run: npm install --save-dev ${ZSTD_WASM}`;
}

export function assertZstd(needsDictionary: boolean): void {
  if (!findZstd(needsDictionary)) throw new Error(`serve-precompressed: ${describeMissingZstd(needsDictionary)}`);
}
