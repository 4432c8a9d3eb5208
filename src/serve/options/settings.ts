import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { types } from 'node:util';
import { MIB } from '../../common/bytes';
import {
  BROTLI,
  canonicalName,
  GZIP,
  isCodingName,
  isExtension,
  withDot,
  ZSTD,
  type Encoding,
} from '../../common/encodings';
import {
  isRecord,
  OptionError,
  quote,
  readAmount,
  readBoolean,
  stateless,
  unknownKeys,
} from '../../common/option-checks';
import { toExposedPath } from './exposed-path';
import { DEFAULT_INDEX, readStaticOptions, SERVE_STATIC_KEYS, type StaticSettings } from './static-options';
import type { CacheOptions, FallbackOptions, Options } from './types';
import { createWarn, type Warn } from './warnings';

const OPTION_KEYS = {
  ...SERVE_STATIC_KEYS,
  cache: true,
  customCompressions: true,
  enableBrotli: true,
  enableDeltas: true,
  enableZstd: true,
  encodedPaths: true,
  fallback: true,
  immutablePaths: true,
  indexFromEmptyFile: true,
  live: true,
  onWarning: true,
  orderPreference: true,
  serveStatic: true,
  verify: true,
} satisfies Record<keyof Options, true>;
const FALLBACK_KEYS = { file: true, exclude: true, anyAccept: true } satisfies Record<keyof FallbackOptions, true>;
const CACHE_KEYS = { maxBytes: true, maxFileBytes: true, revalidateMs: true } satisfies Record<
  keyof CacheOptions,
  true
>;

type PathTest = (path: string) => boolean;

export interface FallbackSettings {
  readonly path: string;
  readonly exclude: PathTest | undefined;
  readonly anyAccept: boolean;
}

export interface CacheSettings {
  readonly maxBytes: number;
  readonly maxFileBytes: number;
  readonly revalidateMs: number;
}

/** The options once checked. No other file sees them as given. */
export interface Settings extends StaticSettings {
  readonly root: string;
  /** In the configured order. */
  readonly encodings: readonly Encoding[];
  readonly orderPreference: readonly string[];
  readonly fallback: FallbackSettings | undefined;
  readonly immutablePaths: PathTest | undefined;
  readonly encodedPaths: PathTest | undefined;
  readonly live: boolean;
  readonly enableDeltas: boolean;
  readonly verify: 'auto' | 'always' | 'never';
  readonly cache: CacheSettings | undefined;
  readonly warn: Warn;
}

export function readOptions(givenRoot: unknown, givenOptions: unknown): Settings {
  const root = readRoot(givenRoot);
  const options = givenOptions || {};
  if (!isRecord(options)) throw new OptionError('options', options, 'Use an object such as { enableBrotli: true }.');
  const nested = options.serveStatic || {};
  if (!isRecord(nested)) throw new OptionError('serveStatic', nested, "Use an object such as { maxAge: '1d' }.");
  const verify = options.verify ?? 'auto';
  if (verify !== 'auto' && verify !== 'always' && verify !== 'never') {
    throw new OptionError('verify', verify, "Use 'auto', 'always' or 'never'.");
  }

  const warn = createWarn(root, readOnWarning(options.onWarning));
  for (const [prefix, given, known] of [
    ['', options, OPTION_KEYS],
    ['serveStatic.', nested, SERVE_STATIC_KEYS],
    ['fallback.', options.fallback, FALLBACK_KEYS],
    ['cache.', options.cache, CACHE_KEYS],
  ] as const) {
    for (const key of isRecord(given) ? unknownKeys(given, known) : []) {
      warn('UNKNOWN_OPTION', root, `Option ${quote(prefix + key)} is unknown and has no effect.`);
    }
  }
  const readList = (option: keyof Options): readonly unknown[] => {
    const value = options[option] ?? [];
    if (Array.isArray(value)) return value;
    warn('IGNORED_OPTION', root, `Option ${option} is ignored: ${quote(value)} is no array. Put it in [].`);
    return [];
  };

  const staticSettings = readStaticOptions(options, nested);
  return {
    ...staticSettings,
    root,
    encodings: firstOfEachName([
      ...readList('customCompressions').map(readCompression),
      ...(options.enableBrotli ? [BROTLI] : []),
      ...(readBoolean('enableZstd', options.enableZstd) ? [ZSTD] : []),
      GZIP,
    ]),
    orderPreference: readList('orderPreference').filter((name) => typeof name === 'string'),
    fallback: readFallback(options.fallback, staticSettings),
    immutablePaths: readPathRule('immutablePaths', options.immutablePaths),
    encodedPaths: readPathRule('encodedPaths', options.encodedPaths),
    live: readBoolean('live', options.live),
    enableDeltas: readBoolean('enableDeltas', options.enableDeltas),
    verify,
    cache: readCache(options.cache),
    warn,
  };
}

function readRoot(root: unknown): string {
  // The two messages are serve-static's, which callers may match.
  if (!root) throw new TypeError('root path required');
  const location = isRecord(root) && root.protocol === 'file:' ? root.href : root;
  if (typeof location !== 'string') throw new TypeError('root path must be a string');
  if (location.includes('\0')) throw new OptionError('root', root, 'Use a path without a NUL character.');
  return path.resolve(location.startsWith('file:') ? fileURLToPath(location) : location);
}

function readOnWarning(value: unknown): Options['onWarning'] {
  if (value == null) return undefined;
  if (typeof value === 'function') return value as NonNullable<Options['onWarning']>;
  throw new OptionError('onWarning', value, 'Use a function (warning) => {}.');
}

function readCompression(value: unknown, position: number): Encoding {
  const { encodingName, fileExtension } = isRecord(value) ? value : {};
  if (isCodingName(encodingName) && isExtension(fileExtension)) {
    return { name: canonicalName(encodingName), extension: withDot(fileExtension) };
  }
  const field = isCodingName(encodingName) ? 'fileExtension' : 'encodingName';
  const fix = `It needs a valid ${field}, as in { encodingName: 'deflate', fileExtension: 'zz' }.`;
  throw new OptionError(`customCompressions[${position}]`, value, fix);
}

function firstOfEachName(encodings: readonly Encoding[]): Encoding[] {
  return encodings.filter((encoding) => encodings.find(({ name }) => name === encoding.name) === encoding);
}

function readPathRule(option: string, value: unknown): PathTest | undefined {
  if (value == null) return undefined;
  // Wrapped, so that the function does not get the settings as `this`.
  if (typeof value === 'function') return (tested) => (value as PathTest)(tested);
  if (!types.isRegExp(value)) throw new OptionError(option, value, 'Use a RegExp, or a function (path) => boolean.');
  const pattern = stateless(value);
  return (tested) => pattern.test(tested);
}

function readFallback(value: unknown, { dotfiles }: StaticSettings): FallbackSettings | undefined {
  if (value == null || value === false) return undefined;
  const given = value === true ? {} : typeof value === 'string' ? { file: value } : value;
  if (!isRecord(given))
    throw new OptionError('fallback', value, 'Use true, a file name or { file, exclude, anyAccept }.');

  const file = given.file ?? DEFAULT_INDEX;
  const exposed = typeof file === 'string' ? toExposedPath(file, dotfiles) : undefined;
  if (!exposed || exposed.endsWith('/')) {
    const option = given === value ? 'fallback.file' : 'fallback';
    throw new OptionError(option, file, "Name a file below the root that is not hidden, such as 'index.html'.");
  }
  return {
    path: exposed,
    exclude: readPathRule('fallback.exclude', given.exclude),
    anyAccept: readBoolean('fallback.anyAccept', given.anyAccept),
  };
}

function readCache(value: unknown): CacheSettings | undefined {
  if (value === false) return undefined;
  const given = value == null || value === true ? {} : value;
  if (!isRecord(given))
    throw new OptionError('cache', value, 'Use false, or { maxBytes, maxFileBytes, revalidateMs }.');
  const bytes = 'Use a number of bytes, 0 or more.';
  return {
    maxBytes: readAmount('cache.maxBytes', given.maxBytes, 64 * MIB, bytes),
    maxFileBytes: readAmount('cache.maxFileBytes', given.maxFileBytes, 4 * MIB, bytes),
    revalidateMs: readAmount('cache.revalidateMs', given.revalidateMs, 0, 'Use a number of milliseconds, 0 or more.'),
  };
}
