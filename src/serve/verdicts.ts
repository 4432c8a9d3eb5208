import type { Stats } from 'node:fs';
import { justAfterNow, OpenFile } from '../common/bytes';
import { canDecode, decode } from '../common/decode';
import { ZSTD } from '../common/encodings';
import {
  compare,
  FAULT_DESCRIPTIONS,
  findDamage,
  findZstdFault,
  isOutdated,
  LONGEST_LONE_CHECK,
  type Fault,
} from '../common/faults';
import { createLimit } from '../common/limit';
import { quote } from '../common/option-checks';
import { isSameVersion } from '../common/version';
import type { Content } from './contents';
import type { Settings } from './options';
import type { Resource, Variant } from './resource';

const WARNING_CODES = { stale: 'STALE_SIBLING', damaged: 'DAMAGED_SIBLING', unusable: 'ZSTD_WINDOW' } as const;

/** Decides whether a sibling may be sent, once for each pair of versions. */
export class Verdicts {
  readonly #settings: Settings;
  readonly startedAt = justAfterNow();
  // Each decoder may hold a window of 16 MiB.
  readonly #limit = createLimit(4);

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  /** Returns no promise for a sibling that is trusted unread, which is the usual case. */
  faultOf(resource: Resource, sibling: Variant, content: Content): Promise<Fault | undefined> | undefined {
    const { original } = resource;
    const { verdict, stats } = content;
    if (
      verdict &&
      (verdict.original && original ? isSameVersion(verdict.original, original) : !verdict.original && !original)
    ) {
      return verdict.fault;
    }
    const isInDoubt = this.#isInDoubt(stats, original);
    if (!isInDoubt && sibling.coding !== ZSTD.name) return undefined;

    const fault = this.#limit(() =>
      OpenFile.with(sibling.file, stats, (opened) => judge(resource, sibling.coding, opened, isInDoubt)),
    );
    return remember(content, original, fault);
  }

  warn({ file: originalFile, original }: Resource, { file }: Variant, fault: Fault): void {
    const cause = original && fault !== 'unusable' ? `${originalFile} ${original.ino} ${original.ctimeMs}` : file;
    const message = `${quote(file)} ${FAULT_DESCRIPTIONS[fault]}, so it is not sent. Compress the file again.`;
    this.#settings.warn(WARNING_CODES[fault], file, message, cause);
  }

  #isInDoubt(sibling: Stats, original: Stats | undefined): boolean {
    if (this.#settings.verify !== 'auto') return this.#settings.verify === 'always';
    if (sibling.size === 0 || sibling.ctimeMs >= this.startedAt) return true;
    return original !== undefined && (original.ctimeMs >= this.startedAt || isOutdated(sibling, original));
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
  const frameFault = coding === ZSTD.name ? await findZstdFault(sibling, original?.size) : undefined;
  if (frameFault === 'unusable' || (frameFault && isInDoubt)) return frameFault;
  if (!isInDoubt) return undefined;

  if (!canDecode(coding)) {
    if (sibling.size === 0 && original?.size !== 0) return 'damaged';
    return original && isOutdated(sibling.stats, original) ? 'stale' : undefined;
  }
  if (!original) return findDamage(decode(coding, sibling), LONGEST_LONE_CHECK);
  return OpenFile.with(file, original, (opened) => compare(decode(coding, sibling), opened));
}
