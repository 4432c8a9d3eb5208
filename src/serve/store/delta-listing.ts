import { basename, dirname } from 'node:path';
import { pickDictionary } from '../../common/files/pick-dictionary';
import type { Folder } from '../../common/files/walk';
import { splitAroundHash } from '../../common/hashes/split-around-hash';
import { groupDeltas } from '../../common/names/derived-names';
import { patternKeyOf, groupByPattern, suitsDeltas } from '../../common/names/dictionary-patterns';
import type { Encoding } from '../../common/names/encodings';

/** The names of a file's later versions: what stands around the hash. */
export interface DictionaryPattern {
  readonly before: string;
  readonly after: string;
  /** How many empty groups set its text apart from that of another folder. */
  readonly padding: number;
}

const LONGEST_PADDING = 16;

/** Of one folder: the deltas of each file, and which files browsers should keep as dictionaries. */
export class DeltaListing {
  padding = 0;
  readonly hashesByOriginal: ReadonlyMap<string, readonly string[]>;
  readonly namesByPattern: ReadonlyMap<string, ReadonlySet<string>>;
  readonly #picks = new Map<string, string | undefined | Promise<string | undefined>>();

  constructor(
    names: readonly string[],
    private readonly encodings: readonly Encoding[],
  ) {
    this.hashesByOriginal = groupDeltas(names);
    this.namesByPattern = groupByPattern(names, encodings);
  }

  /** Undefined for a file that is not the dictionary for its pattern. */
  async patternFor(file: string): Promise<DictionaryPattern | undefined> {
    const name = basename(file);
    const [parts, key] = [splitAroundHash(name), patternKeyOf(name)];
    if (!parts || !key) return undefined;
    const pattern = { before: parts[0], after: parts[1], padding: this.padding };
    const members = this.namesByPattern.get(key) ?? new Set();
    // A file that is newer than the listing counts as the dictionary if at most one listed file has its pattern.
    if (!members.has(name)) return members.size <= 1 && suitsDeltas(name, this.encodings) ? pattern : undefined;
    if (!this.#picks.has(key)) this.#picks.set(key, pickDictionary(dirname(file), members, this.encodings));
    const pick = await this.#picks.get(key);
    // A stored promise would keep its request alive, through AsyncLocalStorage.
    this.#picks.set(key, pick);
    return pick === name ? pattern : undefined;
  }
}

/**
 * Chromium tells an origin's dictionaries apart by the text of their patterns, so `*.js` in one folder would replace
 * `*.js` in another. No folder gets less padding than its parent, since the longest pattern that matches wins.
 */
export function padPatterns(root: Folder<{ readonly deltas: DeltaListing | undefined }>): void {
  const taken = new Set<string>();
  // A Map's iterator also visits what is added on the way.
  const inherited = new Map([[root, 0]]);
  for (const [{ listing, subfolders }, least] of inherited) {
    const textsWith = (padding: number) =>
      [...(listing?.deltas?.namesByPattern.keys() ?? [])].map((key) => `${padding} ${key}`);
    let padding = least;
    while (padding < LONGEST_PADDING && textsWith(padding).some((text) => taken.has(text))) padding++;
    for (const text of textsWith(padding)) taken.add(text);
    if (listing?.deltas) listing.deltas.padding = padding;
    for (const subfolder of subfolders.values()) if (!inherited.has(subfolder)) inherited.set(subfolder, padding);
  }
}
