import { parseDeltaName } from './deltas';
import { BUILT_IN_ENCODINGS, parseSiblingName, type Encoding } from './encodings';

/** The files that this one is a sibling or delta of, by its name: `a.map.gz` and `a.map` for `a.map.gz.br`. */
export function originalNamesOf(name: string, encodings: readonly Encoding[]): string[] {
  const parsed =
    parseDeltaName(name) ?? parseSiblingName(name, encodings) ?? parseSiblingName(name, BUILT_IN_ENCODINGS);
  return parsed ? [parsed.original, ...originalNamesOf(parsed.original, encodings)] : [];
}
