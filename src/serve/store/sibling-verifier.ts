import type { Stats } from 'node:fs';
import { inMemory, justAfterNow, MIB, OpenFile, type Bytes } from '../../common/files/bytes';
import { isRacy, isSameDevice, isSameVersion } from '../../common/files/version';
import { canDecode, decode } from '../../common/formats/decode';
import {
  compare,
  findDamage,
  findFormatFault,
  isOlderThan,
  LONGEST_LONE_CHECK,
  type Fault,
} from '../../common/formats/faults';
import { createLimit } from '../../common/primitives/limit';
import type { MiddlewareSettings } from '../options/settings';
import type { SelectedVariant, Verification } from './variants';

/** Many builds compress in a later step, so a newer sibling is compared only if that is quick. */
const LARGEST_FILE_COMPARED_FOR_ITS_AGE = 32 * MIB;

type VerificationResult = Promise<Fault | undefined>;

/** Detects stale, damaged and unusable siblings, once for each pair of versions. */
export class SiblingVerifier {
  readonly startedAt = justAfterNow();
  // Each decoder may hold a window of 16 MiB. Format checks have their own queue, so as not to wait for comparisons.
  readonly #comparisons = createLimit(4);
  readonly #formatChecks = createLimit(4);

  constructor(private readonly mode: MiddlewareSettings['verify']) {}

  verify(selected: SelectedVariant): Fault | undefined | VerificationResult {
    const { verification, stats } = selected.version;
    if (verification?.isRacy === false && isSameOrAbsent(verification.original, selected.original))
      return verification.fault;
    const fault = this.needsComparison(stats, selected.original)
      ? this.#comparisons(() => compareWithOriginal(selected))
      : this.#formatChecks(() => checkFormat(selected));
    return cacheResult(selected, fault);
  }

  /** Whether the stats give a reason to decode the sibling and compare it with its original. */
  needsComparison(sibling: Stats, original: Stats | undefined): boolean {
    if (this.mode !== 'auto') return this.mode === 'always';
    if (sibling.size === 0 || this.#hasChangedSinceStart(sibling)) return true;
    if (!original) return false;
    if (this.#hasChangedSinceStart(original) || isOlderThan(sibling, original)) return true;
    // An older file may have been mounted or copied over the original. An empty original is a placeholder.
    const isFromElsewhere = isOlderThan(original, sibling) || !isSameDevice(original, sibling);
    return isFromElsewhere && original.size > 0 && original.size <= LARGEST_FILE_COMPARED_FOR_ITS_AGE;
  }

  #hasChangedSinceStart(stats: Stats): boolean {
    return stats.ctimeMs >= this.startedAt || isRacy(stats, this.startedAt);
  }
}

export function markFaulty(selected: SelectedVariant, fault: Fault): VerificationResult {
  return cacheResult(selected, Promise.resolve(fault));
}

export function cacheResult({ version, original }: SelectedVariant, fault: VerificationResult): VerificationResult {
  const verification: Verification = { original, isRacy: original !== undefined && isRacy(original), fault };
  version.verification = verification;
  fault.then(
    // A stored promise would keep its request alive, through AsyncLocalStorage.
    (settled) => (verification.fault = settled),
    () => {
      // A check that could not be made is tried again.
      if (version.verification === verification) version.verification = undefined;
    },
  );
  return fault;
}

function isSameOrAbsent(a: Stats | undefined, b: Stats | undefined): boolean {
  return a && b ? isSameVersion(a, b) : a === b;
}

/** Rejects only what browsers cannot read. Apps' tests often put plain text in a sibling, to see which file was sent. */
function checkFormat({ variant, version, body, original }: SelectedVariant): VerificationResult {
  const check = async (bytes: Bytes) =>
    (await findFormatFault(variant.coding, bytes, original?.size)) === 'unusable' ? 'unusable' : undefined;
  return body ? check(inMemory(body.bytes)) : OpenFile.with(variant.file, version.stats, check);
}

function compareWithOriginal({ record, variant: { file, coding }, version, original }: SelectedVariant) {
  return OpenFile.with(file, version.stats, async (sibling): VerificationResult => {
    const formatFault = await findFormatFault(coding, sibling, original?.size);
    if (formatFault) return formatFault;
    if (!canDecode(coding)) {
      if (sibling.size === 0 && original?.size !== 0) return 'damaged';
      return original && isOlderThan(version.stats, original) ? 'stale' : undefined;
    }
    if (!original) return findDamage(decode(coding, sibling), LONGEST_LONE_CHECK);
    return OpenFile.with(record.file, original, (opened) => compare(decode(coding, sibling), opened));
  });
}
