import type { Stats } from 'node:fs';
import { justAfterNow, MIB, OpenFile } from '../common/bytes';
import { canDecode, decode } from '../common/decode';
import { DCZ } from '../common/deltas';
import { ZSTD } from '../common/encodings';
import {
  compare,
  describeFault,
  findDamage,
  findFormatFault,
  isOutdated,
  LONGEST_LONE_CHECK,
  type Fault,
} from '../common/faults';
import { createLimit } from '../common/limit';
import { quote } from '../common/option-checks';
import { isSameDevice, isSameVersion } from '../common/version';
import type { Content } from './contents';
import type { Settings } from './options/settings';
import type { Resource, Variant } from './resource';

const WARNING_CODES = { stale: 'STALE_SIBLING', damaged: 'DAMAGED_SIBLING', unusable: 'UNUSABLE_SIBLING' } as const;
const LARGEST_DOUBTED_FILE = 32 * MIB;

/** Decides whether a sibling may be sent, once for each pair of versions. */
export class Verdicts {
  readonly #settings: Settings;
  readonly startedAt = justAfterNow();
  // Each decoder may hold a window of 16 MiB.
  readonly #limit = createLimit(4);

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  faultOf(resource: Resource, sibling: Variant, content: Content): Promise<Fault | undefined> {
    const { original } = resource;
    const { verdict, stats } = content;
    if (
      verdict &&
      (verdict.original && original ? isSameVersion(verdict.original, original) : !verdict.original && !original)
    ) {
      return verdict.fault;
    }
    const isInDoubt = this.#isInDoubt(stats, original);

    const fault = this.#limit(() =>
      OpenFile.with(sibling.file, stats, (opened) => judge(resource, sibling.coding, opened, isInDoubt)),
    );
    return remember(content, original, fault);
  }

  warn({ file: originalFile, original }: Resource, { file, coding }: Variant, fault: Fault): void {
    const cause = original && fault !== 'unusable' ? `${originalFile} ${original.ino} ${original.ctimeMs}` : file;
    const message = `${quote(file)} ${describeFault(fault, coding)}, so it is not sent. Compress the file again.`;
    const isWindow = fault === 'unusable' && (coding === ZSTD.name || coding === DCZ);
    this.#settings.warn(isWindow ? 'ZSTD_WINDOW' : WARNING_CODES[fault], file, message, cause);
  }

  #isInDoubt(sibling: Stats, original: Stats | undefined): boolean {
    if (this.#settings.verify !== 'auto') return this.#settings.verify === 'always';
    if (sibling.size === 0 || sibling.ctimeMs >= this.startedAt) return true;
    if (!original) return false;
    if (original.ctimeMs >= this.startedAt || isOutdated(sibling, original)) return true;
    // An older file may have been mounted or copied over the original. An empty one only stands in for its sibling.
    const isFromElsewhere = isOutdated(original, sibling) || !isSameDevice(original, sibling);
    return isFromElsewhere && original.size > 0 && original.size <= LARGEST_DOUBTED_FILE;
  }
}

export function remember(content: Content, original: Stats | undefined, fault: Promise<Fault | undefined>) {
  content.verdict = { original, fault };
  // A check that could not be made is no verdict.
  fault.catch(() => content.verdict?.fault === fault && delete content.verdict);
  return fault;
}

async function judge(
  { file, original }: Resource,
  coding: string,
  sibling: OpenFile,
  isInDoubt: boolean,
): Promise<Fault | undefined> {
  const frameFault = await findFormatFault(coding, sibling, original?.size);
  if (frameFault === 'unusable' || (frameFault && isInDoubt)) return frameFault;
  if (!isInDoubt) return undefined;

  if (!canDecode(coding)) {
    if (sibling.size === 0 && original?.size !== 0) return 'damaged';
    return original && isOutdated(sibling.stats, original) ? 'stale' : undefined;
  }
  if (!original) return findDamage(decode(coding, sibling), LONGEST_LONE_CHECK);
  return OpenFile.with(file, original, (opened) => compare(decode(coding, sibling), opened));
}
