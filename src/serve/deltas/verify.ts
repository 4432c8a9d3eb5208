import { OpenFile } from '../../common/files/bytes';
import { isSameContent } from '../../common/files/version';
import { findDeltaFault } from '../../common/formats/deltas';
import { isOlderThan } from '../../common/formats/faults';
import { cacheResult, markFaulty } from '../store/sibling-verifier';
import type { Attempt } from '../store/stat-cache';
import type { Store } from '../store/store';
import type { Rejection, SelectedVariant } from '../store/variants';

/**
 * The server lacks the old file to decode a delta with, so any sign that the original has changed makes it stale.
 * `indexedAt` is when the root was last read.
 */
export async function findDeltaRejection(
  selected: SelectedVariant,
  dictionary: string,
  store: Store,
  attempt: Attempt,
  indexedAt: number,
): Promise<Rejection | undefined> {
  const { record, variant, version, original } = selected;
  const reference = await store.findReferenceSibling(record, record.siblings, attempt);
  if (reference === 'stale') return reference;
  const source = original ?? reference;
  // A delta without an original or a sibling counts as missing.
  if (!source) return 'gone';

  const { verification, stats } = version;
  const hasOtherOriginal = verification?.original && original && !isSameContent(verification.original, original);
  // A release that was copied in before `refresh()` may have arrived in any order.
  const slackMs = source.ctimeMs < indexedAt ? 1000 : 0;
  const wasTouchedSince = source.ctimeMs >= store.verifier.startedAt && source.ctimeMs > stats.ctimeMs + slackMs;
  // The result is cached, so that `refresh()` does not bring the delta back.
  if (hasOtherOriginal || wasTouchedSince || isOlderThan(stats, source)) return markFaulty(selected, 'stale');

  const checkFormat = (opened: OpenFile) => findDeltaFault(opened, dictionary, original?.size);
  return verification ? verification.fault : cacheResult(selected, OpenFile.with(variant.file, stats, checkFormat));
}
