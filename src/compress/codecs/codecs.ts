import { pipeline, Readable } from 'node:stream';
import zlib from 'node:zlib';
import { CHUNK_BYTES, chunksOf, MIB, type Bytes } from '../../common/files/bytes';
import {
  BUILT_IN_ENCODINGS,
  canonicalName,
  isCodingName,
  isExtension,
  withDot,
  type Encoding,
} from '../../common/names/encodings';
import { isRecord, OptionError, unknownKeys } from '../../common/primitives/option-checks';
import { quote } from '../../common/primitives/quote';
import type { AlgorithmName, EncodingOptions } from '../types';
import {
  algorithmFor,
  ALGORITHMS,
  hasLargeWindow,
  readMethod,
  runFunction,
  type Method,
  type ZlibOptions,
} from './algorithms';
import type { Pool } from './pool';
import { hasNativeZstd, HIGHEST_SAFE_ZSTD_LEVEL, MAX_ZSTD_WINDOW_LOG, ZSTD_WINDOW_LOG } from './zstd';

/** A content coding and its compressor. */
export type Codec = Encoding &
  Method & {
    /** Whether the user gave no algorithm, level or other option. */
    readonly hasDefaultSettings: boolean;
  };

/** Larger files are streamed. */
export const MAX_IN_MEMORY = 64 * MIB;

const ENCODING_KEYS = { name: true, extension: true, algorithm: true, compressionOptions: true } satisfies Record<
  keyof EncodingOptions,
  true
>;
const { BROTLI_PARAM_LGWIN, BROTLI_PARAM_SIZE_HINT, BROTLI_MAX_WINDOW_BITS } = zlib.constants;
const DEFAULT_BROTLI_WINDOW = 4 * MIB;
const GZIP_SYSTEM_OFFSET = 9;
const UNIX = 3;

export function readCodecs(value: unknown): Codec[] {
  const given = value ?? ['br', 'gzip'];
  if (!Array.isArray(given) || given.length === 0) {
    throw new OptionError('encodings', value, "Use a list such as ['br', 'gzip'].");
  }
  const codecs = [...new Set<unknown>(given)].map(readCodec);
  for (const field of ['name', 'extension'] as const) {
    if (new Set(codecs.map((codec) => codec[field])).size < codecs.length) {
      throw new OptionError('encodings', value, `Give each entry its own ${field}.`);
    }
  }
  return codecs;
}

function readCodec(entry: unknown, position: number): Codec {
  const given = isRecord(entry) ? entry : parseShorthand(entry);
  const name = isCodingName(given.name) ? canonicalName(given.name) : '';
  const builtIn = findBuiltIn(name);
  if (!builtIn && given !== entry) throw new OptionError('encodings', entry, 'Use br, gzip or zstd.');

  const option = `encodings[${position}]`;
  const extension = given.extension ?? builtIn?.extension;
  if (!name || !isExtension(extension) || unknownKeys(given, ENCODING_KEYS).length > 0) {
    const fix = "Use { name, extension, algorithm, compressionOptions }, as in { name: 'deflate', extension: 'zz' }.";
    throw new OptionError(option, entry, fix);
  }
  const encoding = { name: builtIn?.name ?? name, extension: withDot(extension) };
  const usual = algorithmFor(encoding.name);
  const method = readMethod(`${option}.`, given.algorithm ?? usual, given.compressionOptions, HIGHEST_SAFE_ZSTD_LEVEL);
  if (typeof method.algorithm === 'string' && usual) {
    if (method.algorithm !== usual) {
      throw new OptionError(`${option}.algorithm`, method.algorithm, `Use ${quote(usual)} or a function.`);
    }
    if (method.options.dictionary || hasLargeWindow(method)) {
      const fix = 'Browsers could not decode the result: leave out the dictionary or the large window.';
      throw new OptionError(`${option}.compressionOptions`, given.compressionOptions, fix);
    }
  }
  return { ...encoding, ...method, hasDefaultSettings: given.algorithm == null && given.compressionOptions == null };
}

function findBuiltIn(name: string): Encoding | undefined {
  return BUILT_IN_ENCODINGS.find((known) => known.name === name || known.extension === `.${name}`);
}

/** `br`, or `br:9` with a level. */
function parseShorthand(entry: unknown): Readonly<Record<string, unknown>> {
  const [, name = '', text = ''] = (typeof entry === 'string' && /^([^:]*):(.*)$/s.exec(entry)) || [];
  const algorithm = algorithmFor(findBuiltIn(canonicalName(name))?.name ?? '');
  if (!algorithm) return { name: entry };
  const { min, max } = ALGORITHMS[algorithm];
  const level = Number(text);
  if (!/^-?\d+$/.test(text) || level < min || level > max) {
    throw new OptionError('encodings', entry, `Use a level from ${min} to ${max}, as in ${name}:${max}.`);
  }
  return { name, compressionOptions: { level } };
}

export async function encode(pool: Pool, codec: Codec, input: Buffer): Promise<Buffer> {
  const { algorithm, options } = codec;
  if (typeof algorithm === 'function') return pool.withSlot(() => runFunction(algorithm, input, options));
  const output = await pool.run({ call: algorithm, input, options: optionsForSize(algorithm, options, input.length) });
  return withFixedHeader(algorithm, output);
}

/** Undefined where the codec has only one-shot calls. */
export function encodeAsStream({ algorithm, options }: Codec, input: Bytes): AsyncIterable<Buffer> | undefined {
  if (typeof algorithm === 'function' || (algorithm === 'zstdCompress' && !hasNativeZstd)) return undefined;
  return (async function* () {
    const encoder = ALGORITHMS[algorithm].createStream({
      chunkSize: CHUNK_BYTES,
      ...optionsForSize(algorithm, options, input.size),
    });
    // Errors come out of the loop.
    pipeline(Readable.from(chunksOf(input), { objectMode: false }), encoder, () => undefined);
    let isFirst = true;
    for await (const chunk of encoder as AsyncIterable<Buffer>) {
      yield isFirst ? withFixedHeader(algorithm, chunk) : chunk;
      isFirst = false;
    }
  })();
}

function optionsForSize(algorithm: AlgorithmName, options: ZlibOptions, size: number): ZlibOptions {
  if (algorithm === 'zstdCompress') {
    return { ...options, pledgedSrcSize: size, params: { [ZSTD_WINDOW_LOG]: MAX_ZSTD_WINDOW_LOG, ...options.params } };
  }
  if (algorithm !== 'brotliCompress') return options;
  const window = size > DEFAULT_BROTLI_WINDOW ? { [BROTLI_PARAM_LGWIN]: BROTLI_MAX_WINDOW_BITS } : {};
  return { ...options, params: { [BROTLI_PARAM_SIZE_HINT]: Math.min(size, 2 ** 30), ...window, ...options.params } };
}

/** zlib writes the operating system into the gzip header, which would make the output differ between machines. */
function withFixedHeader(algorithm: AlgorithmName, output: Buffer): Buffer {
  if (algorithm === 'gzip') output[GZIP_SYSTEM_OFFSET] = UNIX;
  return output;
}
