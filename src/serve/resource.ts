import type { Stats } from 'node:fs';
import { basename, join, sep } from 'node:path';
import { BUILT_IN_ENCODINGS, GZIP, originalNameOf } from '../common/encodings';
import type { Settings } from './options/settings';
import { asFile, type StatResult } from './shared-stats';
import type { Exchange } from './site';

/** A file on disk that can stand for a resource. */
export interface Variant {
  readonly file: string;
  readonly coding: string;
  /** Set once the `stat` has been asked for. */
  found: StatResult | Promise<StatResult> | undefined;
}

/** What one path below the mount refers to. */
export interface Resource {
  /** What path rules are tested on. */
  readonly path: string;
  /** Where the original is or would be. Its extension gives the type. */
  readonly file: string;
  /** What is on disk under the path itself. */
  readonly found: StatResult;
  readonly original: Stats | undefined;
  readonly siblings: readonly Variant[];
  /** Set while choosing. */
  hasStaleSibling?: boolean;
}

export async function findResource({ site, accepted }: Exchange, candidate: string): Promise<Resource> {
  const { settings, stats, index } = site;
  const file = sep === '/' ? settings.root + candidate : join(settings.root, candidate);
  const path = candidate || `/${basename(file)}`;
  const finding = stats.stat(file);

  const indexed = index.encodingsOf(candidate);
  let siblings = (indexed ?? settings.encodings).map(({ name, extension }): Variant => ({
    file: file + extension,
    coding: name,
    found: undefined,
  }));
  if (indexed) {
    // Asked for along with the original's, which saves an event-loop turn.
    const likely = firstAccepted(siblings, accepted);
    if (likely) likely.found = stats.stat(likely.file);
  } else {
    const results = await Promise.all(siblings.map(async (sibling) => (sibling.found = stats.stat(sibling.file))));
    siblings = siblings.filter((_, position) => results[position] && asFile(results[position]));
  }

  const found = await finding;
  const original = asFile(found);
  const inner = original && settings.encodedPaths && unwrap(file, settings);
  if (inner && settings.encodedPaths(path)) {
    const lone = { file, coding: inner.coding, found: finding };
    return { path, file: inner.file, found, original: undefined, siblings: [lone] };
  }
  return { path, file, found, original, siblings };
}

function firstAccepted(siblings: readonly Variant[], accepted: readonly string[]): Variant | undefined {
  for (const coding of accepted) for (const sibling of siblings) if (sibling.coding === coding) return sibling;
  return undefined;
}

/** The file that a compressed file holds, by its name. */
function unwrap(file: string, { encodings }: Settings): { file: string; coding: string } | undefined {
  if (file.endsWith('.svgz')) return { file: file.slice(0, -1), coding: GZIP.name };
  for (const encoding of [...encodings, ...BUILT_IN_ENCODINGS]) {
    const inner = originalNameOf(file, encoding);
    if (inner !== undefined) return { file: inner, coding: encoding.name };
  }
  return undefined;
}
