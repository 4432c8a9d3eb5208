import type { Stats } from 'node:fs';
import { justAfterNow, MIB, OpenFile } from '../../common/bytes';
import { canDecode, decode } from '../../common/decode';
import { findDeltaFault } from '../../common/deltas';
import { compare, findDamage, findFormatFault, isOutdated, LONGEST_LONE_CHECK, type Fault } from '../../common/faults';
import { createLimit } from '../../common/limit';
import { isSameContent, isSameDevice, isSameVersion } from '../../common/version';
import type { Settings } from '../options/settings';
import type { FileVersion, Variant } from '../record';

/** Many builds compress in a later step, so a sibling that is merely newer is not worth a long wait. */
const LARGEST_FILE_DOUBTED_FOR_ITS_AGE = 32 * MIB;

type VerificationResult = Promise<Fault | undefined>;

/** Decides whether a sibling or delta may be sent, once for each pair of versions. */
export class SiblingVerifier {
  readonly #startedAt = justAfterNow();
  // Each decoder may hold a window of 16 MiB. Glances have their own queue, so as not to wait for long comparisons.
  readonly #comparisons = createLimit(4);
  readonly #headerChecks = createLimit(4);

  constructor(private readonly mode: Settings['verify']) {}

  verify(
    sibling: Variant,
    version: FileVersion,
    originalFile: string,
    original: Stats | undefined,
  ): VerificationResult {
    const { verification, stats } = version;
    if (verification && isSameOrAbsent(verification.original, original)) return verification.fault;
    const { file, coding } = sibling;
    if (this.needsComparison(stats, original)) {
      const examine = (opened: OpenFile) => examineSibling(coding, opened, originalFile, original);
      return remember(
        version,
        original,
        this.#comparisons(() => OpenFile.with(file, stats, examine)),
      );
    }
    // Users' tests give a sibling other content on purpose, so a trusted one need only suit browsers.
    const checkHeader = async (opened: OpenFile) =>
      (await findFormatFault(coding, opened, original?.size)) === 'unusable' ? 'unusable' : undefined;
    return remember(
      version,
      original,
      this.#headerChecks(() => OpenFile.with(file, stats, checkHeader)),
    );
  }

  /**
   * The server lacks the old file to decode with, so any sign of a change counts. `source` is the original or, without
   * one, a lone sibling. `indexedAt` is when the root was last read.
   */
  onDelta(
    delta: Variant,
    version: FileVersion,
    original: Stats | undefined,
    source: Stats,
    indexedAt: number,
  ): VerificationResult {
    const { verification, stats } = version;
    const hasOtherOriginal = verification?.original && original && !isSameContent(verification.original, original);
    // A release that was copied in before `refresh()` may have arrived in any order.
    const slackMs = source.ctimeMs < indexedAt ? 1000 : 0;
    const wasTouchedSince = source.ctimeMs >= this.#startedAt && source.ctimeMs > stats.ctimeMs + slackMs;
    // Remembered, so that `refresh()` does not bring the delta back.
    if (hasOtherOriginal || wasTouchedSince || isOutdated(stats, source)) return markFaulty(version, original, 'stale');

    const examine = (opened: OpenFile) => findDeltaFault(opened, delta.dictionary ?? '', original?.size);
    return verification?.fault ?? remember(version, original, OpenFile.with(delta.file, stats, examine));
  }

  needsComparison(sibling: Stats, original: Stats | undefined): boolean {
    if (this.mode !== 'auto') return this.mode === 'always';
    if (sibling.size === 0 || sibling.ctimeMs >= this.#startedAt) return true;
    if (!original) return false;
    if (original.ctimeMs >= this.#startedAt || isOutdated(sibling, original)) return true;
    // An older file may have been mounted or copied over the original. An empty one only stands in for its sibling.
    const isFromElsewhere = isOutdated(original, sibling) || !isSameDevice(original, sibling);
    return isFromElsewhere && original.size > 0 && original.size <= LARGEST_FILE_DOUBTED_FOR_ITS_AGE;
  }
}

export function markFaulty(version: FileVersion, original: Stats | undefined, fault: Fault): VerificationResult {
  return remember(version, original, Promise.resolve(fault));
}

function remember(version: FileVersion, original: Stats | undefined, fault: VerificationResult): VerificationResult {
  version.verification = { original, fault };
  // A check that could not be made is no verdict.
  fault.catch(() => {
    if (version.verification?.fault === fault) version.verification = undefined;
  });
  return fault;
}

function isSameOrAbsent(a: Stats | undefined, b: Stats | undefined): boolean {
  return a && b ? isSameVersion(a, b) : a === b;
}

async function examineSibling(
  coding: string,
  sibling: OpenFile,
  originalFile: string,
  original?: Stats,
): VerificationResult {
  const formatFault = await findFormatFault(coding, sibling, original?.size);
  if (formatFault) return formatFault;
  if (!canDecode(coding)) {
    if (sibling.size === 0 && original?.size !== 0) return 'damaged';
    return original && isOutdated(sibling.stats, original) ? 'stale' : undefined;
  }
  if (!original) return findDamage(decode(coding, sibling), LONGEST_LONE_CHECK);
  return OpenFile.with(originalFile, original, (opened) => compare(decode(coding, sibling), opened));
}
