import { MIB } from '../../common/files/bytes';
import {
  BROTLI,
  canonicalName,
  GZIP,
  isCodingName,
  isExtension,
  withDot,
  ZSTD,
  type Encoding,
} from '../../common/names/encodings';
import { isRecord, OptionError, readAmount, readBoolean, unknownKeys } from '../../common/primitives/option-checks';
import { quote } from '../../common/primitives/quote';
import { readPreset } from './presets';
import { readRoot } from './root';
import { readSiteOptions, type SiteSettings } from './site-options';
import { readStaticOptions, SERVE_STATIC_KEYS, type StaticSettings } from './static-options';
import type { CacheOptions, FallbackOptions, Options, PreviousOptions } from './types';
import { createWarn, type Warn } from './warnings';

const MIDDLEWARE_KEYS = {
  ...SERVE_STATIC_KEYS,
  cache: true,
  cleanUrls: true,
  customCompressions: true,
  enableBrotli: true,
  enableDeltas: true,
  enableZstd: true,
  encodedPaths: true,
  excludedPaths: true,
  fallback: true,
  immutablePaths: true,
  indexFromEmptyFile: true,
  live: true,
  onWarning: true,
  orderPreference: true,
  preset: true,
  previous: true,
  serveStatic: true,
  verify: true,
} satisfies Record<keyof Options, true>;
const FALLBACK_KEYS = { file: true, status: true, exclude: true, anyAccept: true, nearest: true } satisfies Record<
  keyof FallbackOptions,
  true
>;
const PREVIOUS_KEYS = { folders: true, paths: true } satisfies Record<keyof PreviousOptions, true>;
const CACHE_KEYS = { maxBytes: true, maxFileBytes: true, revalidateMs: true } satisfies Record<
  keyof CacheOptions,
  true
>;

export interface CacheSettings {
  readonly maxBytes: number;
  readonly maxFileBytes: number;
  readonly revalidateMs: number;
}

/** The validated options. Only this folder reads the raw ones. */
export interface MiddlewareSettings extends StaticSettings, SiteSettings {
  readonly root: string;
  /** In the configured order. */
  readonly encodings: readonly Encoding[];
  readonly orderPreference: readonly string[];
  readonly cleanUrls: boolean | 'trailing-slash';
  readonly live: boolean;
  /** The root is a build's output, as a preset shows, so some file in it should have a sibling. */
  readonly expectsSiblings: boolean;
  readonly enableDeltas: boolean;
  readonly verify: 'auto' | 'always' | 'never';
  readonly cache: CacheSettings | undefined;
  readonly warn: Warn;
  /** How often `warn` has given each code. */
  readonly warningCounts: ReadonlyMap<string, number>;
}

export function readMiddlewareOptions(givenRoot: unknown, givenOptions: unknown): MiddlewareSettings {
  const root = readRoot(givenRoot);
  const options = givenOptions || {};
  if (!isRecord(options)) throw new OptionError('options', options, 'Use an object such as { enableBrotli: true }.');
  const nested = options.serveStatic || {};
  if (!isRecord(nested)) throw new OptionError('serveStatic', nested, "Use an object such as { maxAge: '1d' }.");
  const verify = options.verify ?? 'auto';
  if (verify !== 'auto' && verify !== 'always' && verify !== 'never') {
    throw new OptionError('verify', verify, "Use 'auto', 'always' or 'never'.");
  }

  const warningCounts = new Map<string, number>();
  const warn = createWarn(root, readOnWarning(options.onWarning), warningCounts);
  for (const [prefix, given, known] of [
    ['', options, MIDDLEWARE_KEYS],
    ['serveStatic.', nested, SERVE_STATIC_KEYS],
    ['fallback.', options.fallback, FALLBACK_KEYS],
    ['previous.', options.previous, PREVIOUS_KEYS],
    ['cache.', options.cache, CACHE_KEYS],
  ] as const) {
    for (const key of isRecord(given) && !('href' in given) ? unknownKeys(given, known) : []) {
      warn('UNKNOWN_OPTION', root, `Option ${quote(prefix + key)} is unknown and has no effect.`);
    }
  }
  const readList = (option: keyof Options): readonly unknown[] => {
    const value = options[option] ?? [];
    if (Array.isArray(value)) return value;
    warn('IGNORED_OPTION', root, `Option ${option} is ignored: ${quote(value)} is no array. Put it in [].`);
    return [];
  };

  const preset = readPreset(options.preset);
  const staticSettings = readStaticOptions(options, nested, preset.dotfiles);
  const cleanUrls = options.cleanUrls ?? preset.cleanUrls ?? false;
  if (typeof cleanUrls !== 'boolean' && cleanUrls !== 'trailing-slash') {
    throw new OptionError('cleanUrls', cleanUrls, "Use true or false, or 'trailing-slash'.");
  }
  const warnOfRule = (message: string) => warn('PATH_WITHOUT_SLASH', root, message);
  return {
    ...staticSettings,
    ...(cleanUrls && { extensions: [...new Set([...staticSettings.extensions, 'html'])] }),
    ...readSiteOptions(options, preset, staticSettings, warnOfRule),
    cleanUrls,
    root,
    encodings: firstOfEachName([
      ...readList('customCompressions').map(readCompression),
      ...((options.enableBrotli ?? preset.enableBrotli) ? [BROTLI] : []),
      ...(readBoolean('enableZstd', options.enableZstd ?? preset.enableZstd) ? [ZSTD] : []),
      GZIP,
    ]),
    orderPreference: readList('orderPreference').filter((name) => typeof name === 'string'),
    live: readBoolean('live', options.live),
    expectsSiblings: options.preset != null,
    enableDeltas: readBoolean('enableDeltas', options.enableDeltas),
    verify,
    cache: readCache(options.cache),
    warn,
    warningCounts,
  };
}

/** The folder may appear or be swapped at any time, so it gets no index or warning. It offers no dictionaries. */
export function settingsForPreviousRelease(settings: MiddlewareSettings, root: string): MiddlewareSettings {
  return { ...settings, root, live: true, enableDeltas: false, warn: () => undefined };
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
