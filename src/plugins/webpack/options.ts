import { createHash } from 'node:crypto';
import { extname } from 'node:path';
import { types } from 'node:util';
import { BROTLI, GZIP, ZSTD } from '../../common/names/encodings';
import { isRecord, OptionError, stateless, toList } from '../../common/primitives/option-checks';
import { hasLargeWindow, readMethod, type Method } from '../../compress/codecs/algorithms';
import { assertZstd } from '../../compress/codecs/zstd';
import { readDeletion, readMinRatio, readThreshold, rejectUnknownKeys } from '../../compress/inputs/options';
import type { AlgorithmName } from '../../compress/types';
import type { Filename, PluginOptions } from './types';

/** One instance's validated options. */
export interface WebpackInstance {
  readonly rules: Record<'test' | 'include' | 'exclude', (string | RegExp)[] | undefined>;
  readonly method: Method;
  readonly threshold: number;
  readonly minRatio: number;
  readonly filename: Filename;
  /** Undefined for an instance that never deletes. */
  readonly shouldDelete: ((name: string) => boolean) | undefined;
  readonly keepsSourceMap: boolean;
  /** The key under which an original's `related` info names the output. */
  readonly relation: string;
}

export const FILENAME_PLACEHOLDER = /\[(?:base|name|file)\]/;

const WEBPACK_KEYS = {
  test: true,
  include: true,
  exclude: true,
  algorithm: true,
  compressionOptions: true,
  threshold: true,
  minRatio: true,
  filename: true,
  deleteOriginalAssets: true,
} satisfies Record<keyof PluginOptions, true>;

/** compression-webpack-plugin writes `.gz` for deflate too, and for a function. */
const DEFAULT_EXTENSIONS: Readonly<Record<AlgorithmName, string>> = {
  gzip: GZIP.extension,
  brotliCompress: BROTLI.extension,
  zstdCompress: ZSTD.extension,
  deflate: GZIP.extension,
  deflateRaw: GZIP.extension,
};

const REMOVED_OPTIONS = new Map([
  ['asset', 'This option was removed. Use filename.'],
  ['regExp', 'This option was removed. Use test.'],
  ['cache', "This option was removed. Use webpack's own cache option."],
]);

export function readInstance(given: unknown): WebpackInstance {
  const options = given ?? {};
  if (!isRecord(options)) throw new OptionError('options', options, "Use an object such as { algorithm: 'gzip' }.");
  rejectUnknownKeys(options, WEBPACK_KEYS, REMOVED_OPTIONS);

  const method = readMethod('', options.algorithm ?? 'gzip', options.compressionOptions);
  if (hasLargeWindow(method)) {
    const fix = 'Browsers could not decode the result: leave out the large window.';
    throw new OptionError('compressionOptions', options.compressionOptions, fix);
  }
  if (method.algorithm === 'zstdCompress') assertZstd(false);
  const filename = readFilename(options.filename, method);
  const keepsSourceMap = options.deleteOriginalAssets === 'keep-source-map';
  const shouldDelete = readDeletion(keepsSourceMap || options.deleteOriginalAssets);
  return {
    rules: {
      test: readRules('test', options.test),
      include: readRules('include', options.include),
      exclude: readRules('exclude', options.exclude),
    },
    method,
    threshold: readThreshold(options.threshold),
    minRatio: readMinRatio(options.minRatio),
    filename,
    shouldDelete: options.deleteOriginalAssets ? shouldDelete : undefined,
    keepsSourceMap,
    relation: relationOf(method, filename),
  };
}

function readRules(option: string, value: unknown): (string | RegExp)[] | undefined {
  if (value == null) return undefined;
  return toList(value).map((rule) => {
    if (types.isRegExp(rule)) return stateless(rule);
    if (typeof rule === 'string' && rule !== '') return rule;
    throw new OptionError(option, value, 'Use a string, a RegExp or a list of them.');
  });
}

function readFilename(value: unknown, { algorithm }: Method): Filename {
  const extension = typeof algorithm === 'function' ? GZIP.extension : DEFAULT_EXTENSIONS[algorithm];
  const filename = value ?? `[path][base]${extension}`;
  if (typeof filename === 'function') return filename as Filename;
  if (typeof filename !== 'string' || filename === '') {
    throw new OptionError('filename', value, "Use a template such as '[path][base].gz', or a function.");
  }
  // `[path]` once stood for the whole path. Read as it is today, it would give all files of a folder one name.
  return FILENAME_PLACEHOLDER.test(filename) ? filename : filename.replace(/\[path\](?![a-z\d])/i, '[path][base]');
}

/** These are compression-webpack-plugin's keys, which tools that read stats rely on. */
function relationOf({ algorithm }: Method, filename: Filename): string {
  if (typeof algorithm === 'string') return algorithm === 'gzip' ? 'gzipped' : `${algorithm}ed`;
  if (typeof filename === 'string') return `${extname(filename.replace(/\?.*/s, '')).slice(1)}ed`;
  const asExpression = String(filename).replace(/^(?!function\b)[\w$]+\s*(?=\()/, 'function');
  return `compression-function-${createHash('md5').update(asExpression).digest('hex')}`;
}
