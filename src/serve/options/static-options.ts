import ms from 'ms';
import { OptionError, toList } from '../../common/primitives/option-checks';
import { ONE_YEAR_IN_SECONDS } from '../http/cache-control';
import type { Dotfiles } from '../http/safe-path';
import type { ServeStaticOptions, SetHeaders } from './types';

export const SERVE_STATIC_KEYS = {
  acceptRanges: true,
  cacheControl: true,
  dotfiles: true,
  etag: true,
  extensions: true,
  fallthrough: true,
  immutable: true,
  index: true,
  lastModified: true,
  maxAge: true,
  maxage: true,
  redirect: true,
  setHeaders: true,
} satisfies Record<keyof ServeStaticOptions | 'maxage', true>;

export const DEFAULT_INDEX = 'index.html';

export interface HookSource {
  readonly words: ReadonlySet<string>;
  /** It has `endsWith`, `extname` or a RegExp such as `/\.html$/`, each of which a sibling's extension defeats. */
  readonly testsEnding: boolean;
}

export interface StaticSettings {
  readonly acceptRanges: boolean;
  /** The header's value. */
  readonly cacheControl: string | undefined;
  readonly dotfiles: Dotfiles;
  /** Neither the user nor a preset has chosen `dotfiles`. */
  readonly hasDefaultDotfiles: boolean;
  readonly etag: boolean;
  readonly extensions: readonly string[];
  readonly fallthrough: boolean;
  readonly indexNames: readonly string[];
  readonly lastModified: boolean;
  readonly redirect: boolean;
  readonly setHeaders: SetHeaders | undefined;
  /** The source of `setHeaders`, if it takes the path of the file sent and not `originalPath`. */
  readonly hookSource: HookSource | undefined;
  /** Whether express-static-gzip would send pages uncompressed: it did unless the URL or the top-level index named them. */
  readonly hadUncompressedPages: boolean;
}

type Given = Readonly<Record<string, unknown>>;

/** Reads `serve-static`'s options with its own defaults and coercions. */
export function readStaticOptions(top: Given, nested: Given, presetDotfiles?: string): StaticSettings {
  const get = (key: keyof typeof SERVE_STATIC_KEYS) => (nested[key] === undefined ? top[key] : nested[key]);
  const isOn = (key: keyof ServeStaticOptions) => get(key) === undefined || Boolean(get(key));

  const chosenDotfiles = get('dotfiles') ?? presetDotfiles;
  const dotfiles = chosenDotfiles ?? 'ignore';
  if (dotfiles !== 'allow' && dotfiles !== 'deny' && dotfiles !== 'ignore' && dotfiles !== 'well-known') {
    throw new OptionError(
      'dotfiles',
      dotfiles,
      "Use 'allow', 'deny' or 'ignore'. To allow only /.well-known/, use 'well-known'.",
    );
  }
  const setHeaders = get('setHeaders') || undefined;
  if (setHeaders !== undefined && typeof setHeaders !== 'function') {
    throw new OptionError('setHeaders', setHeaders, 'Use a function (res, path, stat) => {}.');
  }
  const maxAge = readMaxAge(get('maxAge') || get('maxage') || 0);
  const topIndex = [top.index, top.indexFromEmptyFile, true].find((index) => index !== undefined);
  const takesPathOnly = setHeaders?.length === 2 || setHeaders?.length === 3;

  return {
    acceptRanges: isOn('acceptRanges'),
    cacheControl: isOn('cacheControl')
      ? `public, max-age=${maxAge}${get('immutable') ? ', immutable' : ''}`
      : undefined,
    dotfiles,
    hasDefaultDotfiles: chosenDotfiles === undefined,
    etag: isOn('etag'),
    extensions: readNames('extensions', get('extensions'), "Use a list such as ['html'], or false."),
    fallthrough: get('fallthrough') !== false,
    indexNames: [...new Set([...readIndex('index', topIndex), ...readIndex('serveStatic.index', nested.index)])],
    lastModified: isOn('lastModified'),
    redirect: get('redirect') !== false,
    setHeaders: setHeaders as SetHeaders | undefined,
    hookSource: takesPathOnly ? readHookSource(String(setHeaders)) : undefined,
    hadUncompressedPages: Boolean(get('extensions') || (!topIndex && nested.index)),
  };
}

function readHookSource(source: string): HookSource {
  return { words: new Set(source.split(/\W+/)), testsEnding: /\b(?:endsWith|extname)\b|\w[?)]?\$\//.test(source) };
}

/** In seconds. */
function readMaxAge(value: unknown): number {
  const milliseconds: unknown = typeof value === 'string' ? ms(value as ms.StringValue) : value;
  if (typeof milliseconds !== 'number') {
    throw new OptionError('maxAge', value, "Use milliseconds, or a string such as '1d'.");
  }
  return Math.min(Math.max(0, Math.floor(milliseconds / 1000)), ONE_YEAR_IN_SECONDS);
}

function readIndex(option: string, value: unknown): readonly string[] {
  return value === true ? [DEFAULT_INDEX] : readNames(option, value, 'Use a file name, a list of them, true or false.');
}

function readNames(option: string, value: unknown, fix: string): readonly string[] {
  const names = value ? toList(value) : [];
  if (names.every((name): name is string => typeof name === 'string' && !name.includes('\0'))) return [...names];
  throw new OptionError(option, value, fix);
}
