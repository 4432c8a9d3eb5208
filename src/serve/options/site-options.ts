// The options that make a folder a site: path rules, the fallback page and earlier releases.
import { types } from 'node:util';
import { isRecord, OptionError, readBoolean, stateless, toList } from '../../common/primitives/option-checks';
import { quote } from '../../common/primitives/quote';
import { toSafePath } from '../http/safe-path';
import type { PresetDefaults } from './presets';
import { toLocation } from './root';
import { DEFAULT_INDEX, type StaticSettings } from './static-options';

type PathTest = (path: string) => boolean;

export interface SiteSettings {
  readonly encodedPaths: PathTest | undefined;
  readonly excludedPaths: PathTest | undefined;
  readonly immutablePaths: PathTest | undefined;
  readonly fallback:
    | {
        /** The first that exists is sent. */
        readonly paths: readonly string[];
        readonly status: number;
        readonly exclude: PathTest | undefined;
        readonly anyAccept: boolean;
        readonly nearest: boolean;
        /** The user did not name this page, and the site works without it. */
        readonly isOptional: boolean;
      }
    | undefined;
  readonly previous: { readonly folders: readonly string[]; readonly paths: PathTest } | undefined;
}

/** `^assets` or `^\.well-known`: anchored, and then a character that cannot be a slash. */
const BEGINS_WITHOUT_SLASH = /^\^(?:\((?:\?:)?)?(?:[\w-]|\\[.wd])(?![?*{])/;

export function readSiteOptions(
  options: Readonly<Record<string, unknown>>,
  preset: Partial<PresetDefaults>,
  { dotfiles, cacheControl }: StaticSettings,
  warnOfRule: (message: string) => void,
): SiteSettings {
  function readPathRule(option: string, value: unknown): PathTest | undefined {
    if (value == null) return undefined;
    // Wrapped, so that the function does not get the settings as `this`.
    if (typeof value === 'function') return (path) => (value as PathTest)(path);
    if (!types.isRegExp(value)) throw new OptionError(option, value, 'Use a RegExp, or a function (path) => boolean.');
    if (BEGINS_WITHOUT_SLASH.test(value.source)) {
      warnOfRule(`Option ${option} is ${quote(value)}, but every path begins with "/". Start the RegExp with ^\\/.`);
    }
    const pattern = stateless(value);
    return (path) => pattern.test(path);
  }

  function readFallback(value: unknown): SiteSettings['fallback'] {
    if (value == null || value === false) return undefined;
    const isName = typeof value === 'string';
    const given = value === true ? {} : isName ? { file: value } : value;
    if (!isRecord(given)) {
      throw new OptionError(
        'fallback',
        value,
        'Use true, a file name or { file, status, exclude, anyAccept, nearest }.',
      );
    }
    // `true` and a file name mean a single-page app, so only an object is merged with the preset.
    const defaults = given === value ? preset.fallback : undefined;
    const status = readStatus(given.status ?? defaults?.status ?? 200);
    const file = given.file ?? defaults?.file ?? DEFAULT_INDEX;
    return {
      paths: readPages(isName ? 'fallback' : 'fallback.file', file, dotfiles),
      status,
      exclude: readPathRule('fallback.exclude', given.exclude),
      anyAccept: readBoolean('fallback.anyAccept', given.anyAccept),
      nearest: readBoolean('fallback.nearest', given.nearest ?? defaults?.nearest),
      isOptional: given.file == null && defaults?.status !== undefined,
    };
  }

  function readPrevious(value: unknown): SiteSettings['previous'] {
    if (value == null || value === false) return undefined;
    const isObject = isRecord(value) && value.protocol === undefined;
    const folders = toList(isObject ? value.folders : value).map((folder) => {
      const location = toLocation(folder);
      if (location) return location;
      throw new OptionError(
        isObject ? 'previous.folders' : 'previous',
        folder,
        "Name a folder, such as 'last-release'.",
      );
    });
    const paths = isObject ? readPathRule('previous.paths', value.paths) : undefined;
    if (paths) return { folders, paths };
    const previousPaths = readPathRule('previous.paths', preset.previousPaths);
    if (!previousPaths && !ownImmutablePaths) {
      throw new TypeError('serve-precompressed: option previous needs previous.paths, immutablePaths or preset.');
    }
    return { folders, paths: (path) => Boolean(previousPaths?.(path) || ownImmutablePaths?.(path)) };
  }

  const ownImmutablePaths = readPathRule('immutablePaths', options.immutablePaths);
  return {
    encodedPaths: readPathRule('encodedPaths', options.encodedPaths),
    excludedPaths: readPathRule('excludedPaths', options.excludedPaths),
    immutablePaths:
      ownImmutablePaths ?? (cacheControl ? readPathRule('immutablePaths', preset.immutablePaths) : undefined),
    fallback: readFallback(options.fallback ?? (preset.fallback && {})),
    previous: readPrevious(options.previous),
  };
}

function readStatus(value: unknown): number {
  const isErrorStatus = typeof value === 'number' && Number.isInteger(value) && value >= 400 && value <= 599;
  if (value === 200 || isErrorStatus) return value;
  throw new OptionError('fallback.status', value, 'Use 200, or a status from 400 to 599.');
}

function readPages(option: string, value: unknown, dotfiles: StaticSettings['dotfiles']): string[] {
  const paths = toList(value).map((name) => (typeof name === 'string' ? toSafePath(name, dotfiles) : undefined));
  if (paths.length > 0 && paths.every((path): path is string => Boolean(path && !path.endsWith('/')))) return paths;
  throw new OptionError(option, value, "Name a file below the root that is not hidden, such as 'index.html'.");
}
