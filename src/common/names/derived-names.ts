import { parseSiblingName, type Encoding } from './encodings';

/** Dictionary-compressed Zstandard (RFC 9842, section 5). */
export const DCZ = 'dcz';
const DELTA_NAME = /^(.+)\.([0-9a-f]{64})\.dcz$/s;

/** `dictionaryHash` is the SHA-256 of the old file, in hex. */
export function deltaNameOf(original: string, dictionaryHash: string): string {
  return `${original}.${dictionaryHash}.${DCZ}`;
}

export function parseDeltaName(name: string): { original: string; dictionaryHash: string } | undefined {
  const [, original, dictionaryHash] = (name.endsWith(DCZ) && DELTA_NAME.exec(name)) || [];
  return original && dictionaryHash ? { original, dictionaryHash } : undefined;
}

/** For each original that has deltas among `names`, their dictionary hashes. */
export function groupDeltas(names: Iterable<string>): Map<string, readonly string[]> {
  const groups = new Map<string, readonly string[]>();
  for (const name of names) {
    const delta = parseDeltaName(name);
    if (delta) groups.set(delta.original, [...(groups.get(delta.original) ?? []), delta.dictionaryHash]);
  }
  return groups;
}

/** The files that this one is a sibling or delta of, by its name: `a.map.gz` and `a.map` for `a.map.gz.br`. */
export function originalNamesOf(name: string, encodings: readonly Encoding[]): string[] {
  const parsed = parseDeltaName(name) ?? parseSiblingName(name, encodings);
  return parsed ? [parsed.original, ...originalNamesOf(parsed.original, encodings)] : [];
}
