// What `stats()` reports. Its keys are codings and warning codes, so no request can add one of its own.
import { DCZ } from '../../common/names/derived-names';
import { IDENTITY } from '../../common/names/encodings';
import type { MiddlewareSettings } from '../options/settings';
import type { MiddlewareStats } from '../options/types';
import type { BodyCache } from '../store/body-cache';
import { codingSent, type CachedBody, type SelectedVariant } from '../store/variants';
import { lengthOf, type ByteRange } from './conditions';

export class Counters {
  readonly #encodings = new Map<string, { responses: number; bytes: number }>();
  #notModified = 0;
  #hits = 0;
  #misses = 0;
  /** The first response from a body is the miss that read it. */
  readonly #sentBodies = new WeakSet<CachedBody>();

  constructor(
    private readonly settings: Pick<MiddlewareSettings, 'encodings' | 'enableDeltas' | 'warningCounts'>,
    private readonly bodies: BodyCache | undefined,
  ) {
    const codings = [...settings.encodings.map(({ name }) => name), ...(settings.enableDeltas ? [DCZ] : []), IDENTITY];
    for (const coding of codings) this.#encodings.set(coding, { responses: 0, bytes: 0 });
  }

  read(): MiddlewareStats {
    const usage = this.bodies?.usage() ?? { evictions: 0, bytes: 0, files: 0 };
    return {
      encodings: Object.fromEntries([...this.#encodings].map(([coding, totals]) => [coding, { ...totals }])),
      notModified: this.#notModified,
      warnings: Object.fromEntries(this.settings.warningCounts),
      cache: { hits: this.#hits, misses: this.#misses, ...usage },
    };
  }

  /** Call it once for a response, when that can no longer start over. `part` is undefined if it has no body. */
  count(status: number, selected: SelectedVariant, part: ByteRange | undefined): void {
    if (status === 304) {
      this.#notModified++;
      return;
    }
    const { isDecoded, body } = selected;
    const totals = this.#totalsOf(codingSent(selected));
    totals.responses++;
    if (!part) return;
    // A decoded body announces no length.
    if (!isDecoded) totals.bytes += lengthOf(part);
    if (this.bodies) this.#countCacheUse(body);
  }

  /** `encodedPaths` can send a built-in coding that is not enabled. */
  #totalsOf(coding: string) {
    let totals = this.#encodings.get(coding);
    if (!totals) {
      totals = { responses: 0, bytes: 0 };
      this.#encodings.set(coding, totals);
    }
    return totals;
  }

  #countCacheUse(body: CachedBody | undefined): void {
    if (body && this.#sentBodies.has(body)) {
      this.#hits++;
      return;
    }
    this.#misses++;
    if (body) this.#sentBodies.add(body);
  }
}
