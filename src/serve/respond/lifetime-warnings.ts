// Pages and service workers keep their URLs from release to release, so a long lifetime hides a new release.
import type { IncomingMessage, OutgoingHttpHeaders } from 'node:http';
import { quote } from '../../common/primitives/quote';
import type { MiddlewareSettings } from '../options/settings';
import type { SelectedVariant } from '../store/variants';

/** What is known of a response once its headers are final. */
export interface HeaderOutcome {
  readonly kind: 'page' | 'service worker';
  /** In seconds. */
  readonly lifetime: number;
  /** Neither the app, `setHeaders` nor `immutablePaths` chose the lifetime. */
  readonly isFromMaxAge: boolean;
  readonly hasHookSetHeader: boolean;
}

const THIRTY_DAYS_IN_SECONDS = 30 * 24 * 60 * 60;
const HOOK_ADVICE = 'In setHeaders, go by originalPath: the path of the file sent may end in .br or .gz.';

export function kindOfFile(req: IncomingMessage, contentType: string): HeaderOutcome['kind'] | undefined {
  if (contentType.startsWith('text/html')) return 'page';
  return req.headers['service-worker'] === 'script' ? 'service worker' : undefined;
}

export function hasNewHeader(before: OutgoingHttpHeaders, after: OutgoingHttpHeaders): boolean {
  return Object.keys(after).some((name) => String(after[name]) !== String(before[name]));
}

export function warnOfLifetime(
  { record, variant }: SelectedVariant,
  outcome: HeaderOutcome,
  settings: MiddlewareSettings,
): void {
  const { path, file } = record;
  const { kind, lifetime } = outcome;
  if (kind === 'page' && lifetime > THIRTY_DAYS_IN_SECONDS && !settings.immutablePaths?.(path)) {
    const message =
      `The page ${quote(file)} is sent with a cache lifetime of over 30 days, so visitors will miss new releases. ` +
      'To give only hashed files a long lifetime, use immutablePaths or preset in place of maxAge.';
    settings.warn('LONG_LIVED_HTML', file, settings.setHeaders ? `${message} ${HOOK_ADVICE}` : message, 'any page');
    return;
  }
  const siblingExtension = variant.file.slice(file.length + 1);
  if (siblingExtension !== '' && mayHookHaveMissed(siblingExtension, outcome, settings)) {
    const message = `setHeaders got ${quote(variant.file)}. If it tests for the ${kind}'s own name, that test fails.`;
    settings.warn('SIBLING_PATH_IN_HOOK', file, `${message} ${HOOK_ADVICE}`, `any ${kind}`);
  }
}

/** The hook's source only hints at what it tests, since a RegExp may be declared elsewhere. Its effect decides the rest. */
function mayHookHaveMissed(siblingExtension: string, outcome: HeaderOutcome, settings: MiddlewareSettings): boolean {
  const { hookSource, hadUncompressedPages } = settings;
  if (!hookSource || hookSource.words.has(siblingExtension)) return false;
  const { words, testsEnding } = hookSource;
  const { kind, lifetime, isFromMaxAge, hasHookSetHeader } = outcome;
  const isPage = kind === 'page';
  // A service worker that is revalidated has lost nothing, unless it needs Service-Worker-Allowed.
  if (!isPage && lifetime === 0 && !words.has('Allowed')) return false;
  // The hook was written for express-static-gzip, which sent gzip to browsers.
  if (words.has('gz')) return true;

  const hadOwnName = isPage && hadUncompressedPages;
  const namesThisKind = isPage ? words.has('html') : words.has('sw') || words.has('worker');
  if (testsEnding && namesThisKind) return hadOwnName || lifetime > 0;

  const isCachedForMaxAge = isFromMaxAge && lifetime > 0;
  // A hook that has set a header has probably matched, unless it has a Cache-Control that it did not set.
  if (hasHookSetHeader) return isCachedForMaxAge && (words.has('Cache') || words.has('cache'));
  return isCachedForMaxAge || hadOwnName;
}
