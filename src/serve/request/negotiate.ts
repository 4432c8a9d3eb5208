import Negotiator from 'negotiator';
import { BUILT_IN_ENCODINGS, canonicalName, GZIP, IDENTITY, withDot } from '../../common/names/encodings';
import { LruMap } from '../../common/primitives/lru-map';
import type { MiddlewareSettings } from '../options/settings';

/** From an `Accept-Encoding` header to the codings that it accepts, best first. `identity` is one of them. */
export type Negotiate = (header: string | undefined) => readonly string[];

const X_GZIP = /(?<![^\s,])x-gzip(?![^\s,;])/gi;
const LONGEST_REMEMBERED_HEADER = 200;

/** `@types/negotiator` describes a version from before the `preferred` option. */
interface Encodings {
  encodings(available: readonly string[], options: { preferred: readonly string[] }): string[];
}

export function createNegotiate({ encodings, orderPreference }: MiddlewareSettings): Negotiate {
  // Built-in codings that are not enabled are ranked too, for `encodedPaths`.
  const known = [...encodings, ...BUILT_IN_ENCODINGS];
  const configured = [...new Set(known.map(({ name }) => name)), IDENTITY];
  const preferred = orderPreference.map(canonicalName).map((given) => {
    if (configured.includes(given)) return given;
    return known.find(({ extension }) => extension === withDot(given))?.name ?? given;
  });
  const remembered = new LruMap<string, readonly string[]>(100);

  return (header = '') => {
    let ranked = remembered.get(header);
    if (ranked) return ranked;
    const negotiator: Encodings = new Negotiator({ headers: { 'accept-encoding': header.replace(X_GZIP, GZIP.name) } });
    const accepted = negotiator.encodings(configured, { preferred: configured });
    ranked = [...new Set([...preferred.filter((name) => accepted.includes(name)), ...accepted])];
    if (header.length <= LONGEST_REMEMBERED_HEADER) remembered.set(header, ranked);
    return ranked;
  };
}
