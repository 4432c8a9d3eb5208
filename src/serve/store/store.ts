import type { Stats } from 'node:fs';
import { canDecode } from '../../common/decode';
import { DCZ } from '../../common/deltas';
import { ZSTD } from '../../common/encodings';
import { asServerError, hasChanged, FileChangedError, isNotFound, toError } from '../../common/errors';
import { describeFault, type Fault } from '../../common/faults';
import { quote } from '../../common/option-checks';
import type { Settings } from '../options/settings';
import { asFile, isStats, type Choice, type Content, type FileRecord, type Form, type Found } from '../record';
import { BodyCache } from './body-cache';
import { Contents } from './contents';
import { Looks, type Freshness } from './looks';
import { Records } from './records';
import { holdsShortName } from './short-names';
import { SiblingIndex } from './sibling-index';
import { condemn, Verdicts } from './verdicts';

/** After this many, stop chasing files that keep changing, and send the original as it comes. */
const RESTARTS_BEFORE_ORIGINAL = 2;

const WARNING_CODES = { stale: 'STALE_SIBLING', damaged: 'DAMAGED_SIBLING', unusable: 'UNUSABLE_SIBLING' } as const;

/** One try at answering a request. */
export interface Attempt extends Freshness {
  readonly prefersOriginal?: boolean;
}

/** Why a form cannot be sent. */
export type Refusal = Fault | 'gone' | 'unreadable';

/** All that the middleware knows of the disk. A change under a request is a FileChangedError. */
export class Store {
  readonly index: SiblingIndex;
  readonly records: Records;
  readonly #settings: Pick<Settings, 'root' | 'encodings' | 'dotfiles' | 'warn'>;
  readonly #looks: Looks;
  readonly #bodies: BodyCache | undefined;
  readonly #contents: Contents;
  readonly #verdicts: Verdicts;

  constructor(settings: Settings) {
    const { cache, etag, verify } = settings;
    this.#settings = settings;
    // Before the index, so that a file changed during the walk is in doubt.
    this.#verdicts = new Verdicts(verify);
    this.index = new SiblingIndex(settings);
    this.#looks = new Looks(cache?.revalidateMs ?? 0);
    this.#bodies = cache && new BodyCache(cache);
    this.#contents = new Contents(this.#bodies, etag);
    this.records = new Records(settings, this.index, this.#looks, this.#bodies);
  }

  beginAttempt(restarts: number): Promise<Attempt> {
    const next = this.#looks.nextTurn();
    if (restarts === 0) return next;
    return next.then(({ turn }) => ({ turn, time: Infinity, prefersOriginal: restarts >= RESTARTS_BEFORE_ORIGINAL }));
  }

  /** Whether a path could reach a hidden file under another name. */
  async isAlias(path: string): Promise<boolean> {
    return this.#settings.dotfiles !== 'allow' && holdsShortName(path, this.#settings);
  }

  /** What is on disk under the record's own name. */
  lookAtOriginal({ original }: FileRecord, attempt: Attempt): Found | Promise<Found> | undefined {
    return original && this.#looks.at(original, attempt);
  }

  /** Makes sure that a form is on disk, and that it holds what its original holds now. */
  async confirm(
    record: FileRecord,
    form: Form,
    use: 'from memory' | 'from disk' | 'decoded',
    attempt: Attempt,
  ): Promise<Choice | Refusal> {
    // Both are asked for before either is awaited, so that they run side by side.
    const lookAtOriginal = this.lookAtOriginal(record, attempt);
    const lookAtForm = this.#looks.at(form, attempt);
    const found = await lookAtOriginal;
    const stats = asFile(await lookAtForm);
    if (!stats || (found && !mayHaveSiblings(found))) return 'gone';

    const isDecoded = use === 'decoded';
    const isRestless = form === record.original && attempt.prefersOriginal === true;
    const original = asFile(found);
    let content: Content, fault: Refusal | undefined;
    try {
      content = await this.#contents.load(form, stats, use === 'from memory');
      if (form !== record.original) fault = await this.#judge(record, form, content, original, attempt);
    } catch (error) {
      if (!isRestless || !hasChanged(error)) return this.#failed(record, form, error);
      content = { stats, digest: undefined };
    }
    // What browsers cannot read may still be decoded here.
    if (fault && !(fault === 'unusable' && isDecoded)) return fault;
    return {
      record,
      form,
      content,
      original,
      isDecoded,
      isRestless,
      body: use === 'from memory' ? this.#bodies?.get(content) : undefined,
    };
  }

  /** For damage that shows only when a lone sibling is decoded. */
  noteDamage({ content }: Choice): void {
    void condemn(content, undefined, 'damaged');
  }

  warnOf(refusal: Refusal, { file: originalFile, original }: FileRecord, { file, coding, content }: Form): void {
    if (refusal === 'gone' || refusal === 'unreadable' || !content?.verdict) return;
    const isWindow = refusal === 'unusable' && (coding === ZSTD.name || coding === DCZ);
    // One edit of an original is one cause, however many siblings it outdates.
    const edit = original && refusal !== 'unusable' && content.verdict.original;
    const cause = edit ? `${originalFile} ${edit.size} ${edit.ctimeMs}` : file;
    const message = `${quote(file)} ${describeFault(refusal, coding)}, so it is not sent. Compress the file again.`;
    this.#settings.warn(isWindow ? 'ZSTD_WINDOW' : WARNING_CODES[refusal], file, message, cause);
  }

  #judge(record: FileRecord, form: Form, content: Content, original: Stats | undefined, attempt: Attempt) {
    const needsWitness =
      form.coding === DCZ || (!canDecode(form.coding) && this.#verdicts.isInDoubt(content.stats, original));
    if (needsWitness) return this.#judgeByWitness(record, form, content, original, attempt);
    return this.#verdicts.onSibling(form, content, record.file, original);
  }

  /** A form that cannot be decoded here was made along with the siblings that can. If those are stale, so is it. */
  async #judgeByWitness(
    record: FileRecord,
    form: Form,
    content: Content,
    original: Stats | undefined,
    attempt: Attempt,
  ) {
    let witness: Stats | undefined;
    for (const sibling of record.siblings) {
      if (form.coding !== DCZ && !canDecode(sibling.coding)) continue;
      const result = await this.confirm(record, sibling, 'from disk', attempt);
      if (result === 'stale') return result;
      if (typeof result === 'string') continue;
      witness = result.content.stats;
      break;
    }
    if (form.coding !== DCZ) return this.#verdicts.onSibling(form, content, record.file, original);
    const source = original ?? witness;
    // A delta alone is no file.
    return source ? this.#verdicts.onDelta(form, content, original, source, this.index.readAt) : 'gone';
  }

  /** A sibling that cannot be read gives way to the next choice. An original has none. */
  #failed(record: FileRecord, form: Form, error: unknown): Refusal {
    if (hasChanged(error)) throw new FileChangedError();
    const { code, syscall } = toError(error);
    if (!syscall) throw error;
    if (form === record.original) throw asServerError(error);
    const message = `${quote(form.file)} is not sent: it or its original cannot be read (${String(code)}).`;
    this.#settings.warn('UNREADABLE', form.file, message);
    return 'unreadable';
  }
}

/** `docs.gz` is no sibling of a folder `docs`, and a sibling is not lone just because its original cannot be seen. */
function mayHaveSiblings(original: Found): boolean {
  return isStats(original) ? !original.isDirectory() : isNotFound(original);
}
