// A browser keeps one dictionary for a URL pattern such as `chunk-*.js`. This groups file names by that pattern.
import { splitAroundHash } from '../hashes/split-around-hash';
import { parseDeltaName } from './derived-names';
import { parseSiblingName, type Encoding } from './encodings';
import { reasonToLeaveUncompressed } from './file-types';

/** What the files of one pattern have in common: their name less the hash. */
export function patternKeyOf(name: string): string | undefined {
  return splitAroundHash(name)?.join('/');
}

/** Whether a file of this name gets a delta by default, without an `include` pattern. */
export function suitsDeltas(name: string, encodings: readonly Encoding[]): boolean {
  return !reasonToLeaveUncompressed(name) && !parseDeltaName(name) && nameOfOriginal(name, encodings) === name;
}

/** From the names in one folder to each pattern's files, by the names of their originals. */
export function groupByPattern(names: Iterable<string>, encodings: readonly Encoding[]): Map<string, Set<string>> {
  const namesByPattern = new Map<string, Set<string>>();
  for (const name of names) {
    const member = parseDeltaName(name)?.original ?? nameOfOriginal(name, encodings);
    // A type that is skipped by default still counts if it has a sibling or delta.
    const key = member !== name || suitsDeltas(name, encodings) ? patternKeyOf(member) : undefined;
    if (key) namesByPattern.set(key, (namesByPattern.get(key) ?? new Set<string>()).add(member));
  }
  return namesByPattern;
}

function nameOfOriginal(name: string, encodings: readonly Encoding[]): string {
  return parseSiblingName(name, encodings)?.original ?? name;
}
