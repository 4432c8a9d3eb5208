import type { Stats } from 'node:fs';
import { IDENTITY } from '../common/encodings';
import { isSameVersion } from '../common/version';
import { canComeFromMemory, type Choice } from './choose';
import type { Target } from './request/target';
import { createFileTable, isPending, isStats, type StatResult } from './shared-stats';
import type { Exchange } from './site';

/** The choices made for one path, one for each coding, while its original and the index stayed the same. */
interface Entry {
  readonly choices: readonly Choice[];
  readonly original: Stats;
  /** All that the path is offered in. */
  readonly codings: readonly string[];
  readonly indexVersion: number;
}

/**
 * A shortcut for the usual request. If a client's first choice was sound last time, and neither that file nor its
 * original has changed, choosing again could only give the same result.
 */
export class LastChoices {
  readonly #byPath = createFileTable<Entry>();

  remember({ headers, indexVersion }: Exchange, { path, candidates }: Target, choice: Choice): void {
    const { original, siblings } = choice.resource;
    if (!original || !indexVersion || choice.resource.path !== candidates[0] || !isUsual(headers)) return;
    const known = this.#byPath.get(path);
    const isCurrent = known?.indexVersion === indexVersion && isSameVersion(known.original, original);
    const others = isCurrent ? known.choices.filter(({ variant }) => variant.coding !== choice.variant.coding) : [];
    const codings = [IDENTITY, ...siblings.map(({ coding }) => coding)];
    this.#byPath.set(path, { choices: [...others, choice], original, codings, indexVersion });
  }

  forget({ path }: Target): void {
    this.#byPath.delete(path);
  }

  /** Gives no promise where it need not wait for a `stat`. */
  recall(exchange: Exchange, { path, candidates }: Target): Choice | undefined | Promise<Choice | undefined> {
    const { site, headers, accepted, indexVersion, notes, restarts } = exchange;
    const entry = this.#byPath.get(path);
    if (!entry || entry.indexVersion !== indexVersion || !isUsual(headers) || notes || restarts > 0) return undefined;
    const coding = accepted.find((name) => entry.codings.includes(name));
    const choice = entry.choices.find(({ variant }) => variant.coding === coding);
    if (!choice || choice.resource.path !== candidates[0]) return undefined;
    const { resource, variant, content } = choice;
    if (!site.contents.isLoaded(variant.file, content)) return undefined;

    // With no cache, serve-static looks at the file that it sends, and the request starts over if that has changed.
    const sent = site.contents.bodies ? site.stats.stat(variant.file) : content.stats;
    const original = coding === IDENTITY ? sent : site.stats.stat(resource.file);
    const ifUnchanged = (originalNow: StatResult, sentNow: StatResult) =>
      isVersion(originalNow, entry.original) && isVersion(sentNow, content.stats) ? choice : undefined;
    if (!isPending(original) && !isPending(sent)) return ifUnchanged(original, sent);
    return (async () => ifUnchanged(await original, await sent))();
  }
}

function isUsual(headers: Exchange['headers']): boolean {
  return canComeFromMemory(headers) && headers['available-dictionary'] === undefined;
}

function isVersion(found: StatResult, expected: Stats): boolean {
  return isStats(found) && isSameVersion(found, expected);
}
