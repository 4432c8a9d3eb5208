import { parentPort } from 'node:worker_threads';
import zlib from 'node:zlib';
import { toError } from '../../common/primitives/errors';
import type { AlgorithmName } from '../types';
import type { ZlibOptions } from './algorithms';
import { findZstd, HIGHEST_SAFE_ZSTD_LEVEL, ZSTD_LEVEL } from './zstd';

export interface Task {
  readonly call: AlgorithmName | 'zstdDecompress';
  readonly input: Uint8Array;
  /** Decoding needs `maxOutputLength`. */
  readonly options: ZlibOptions;
}

export type TaskResult = { readonly output: Uint8Array } | { readonly failure: string };

type Wasm = typeof import('@bokuweb/zstd-wasm');

const DEFAULT_ZSTD_LEVEL = 3;
/** The wasm build allocates the size in the first frame's header. An empty frame without one makes it use our limit. */
const FRAME_OF_UNKNOWN_SIZE = Buffer.from('28b52ffd0000010000', 'hex');

let wasmLoading: Promise<Wasm> | undefined;

async function loadWasm(): Promise<Wasm> {
  const wasm = await import('@bokuweb/zstd-wasm');
  await wasm.init();
  return wasm;
}

async function runTask(task: Task): Promise<Uint8Array> {
  const { call, input, options } = task;
  const isNative = !call.startsWith('zstd') || findZstd(options.dictionary !== undefined) === 'native';
  if (isNative) return zlib[`${call}Sync`](input, options);
  wasmLoading ??= loadWasm();
  const wasm = await wasmLoading;
  return call === 'zstdCompress' ? encodeInWasm(wasm, task) : decodeInWasm(wasm, task);
}

function encodeInWasm(wasm: Wasm, { input, options: { params, dictionary } }: Task): Uint8Array {
  // The wasm build has no window option, so the level must keep the window small.
  const level = Math.min(Number(params?.[ZSTD_LEVEL] ?? DEFAULT_ZSTD_LEVEL), HIGHEST_SAFE_ZSTD_LEVEL);
  if (!dictionary) return wasm.compress(input, level);
  const context = wasm.createCCtx();
  try {
    return wasm.compressUsingDict(context, input, dictionary, level);
  } finally {
    wasm.freeCCtx(context);
  }
}

function decodeInWasm(wasm: Wasm, { input, options: { maxOutputLength, dictionary } }: Task): Uint8Array {
  const frames = Buffer.concat([FRAME_OF_UNKNOWN_SIZE, input]);
  const limit = { defaultHeapSize: maxOutputLength };
  if (!dictionary) return wasm.decompress(frames, limit);
  const context = wasm.createDCtx();
  try {
    return wasm.decompressUsingDict(context, frames, dictionary, limit);
  } finally {
    wasm.freeDCtx(context);
  }
}

parentPort?.on('message', (task: Task) => {
  const reply = (message: TaskResult) => parentPort?.postMessage(message);
  runTask(task).then(
    // Copied, since `postMessage` sends a view's whole ArrayBuffer, and zlib's are larger than their content.
    (output) => reply({ output: new Uint8Array(output) }),
    (error: unknown) => reply({ failure: toError(error).message }),
  );
});
