const GOLDEN_RATIO = 0x9e3779b1;
const ONE_IN_16 = 2 ** 28;
const SAMPLES_PER_FILE = 512;
/** A sample that more files share says little, and counting them all would take quadratic time. */
const MOST_HOLDERS = 16;

/** Finds, among many files, those that share the most text with another. */
export class Similarity<File> {
  readonly #holdersBySample = new Map<number, File[]>();

  add(file: File, content: Buffer): void {
    for (const sample of samplesOf(content)) {
      const holders = this.#holdersBySample.get(sample);
      if (!holders) this.#holdersBySample.set(sample, [file]);
      else if (holders.length < MOST_HOLDERS) holders.push(file);
    }
  }

  /** Best first, and none that shares less than half as much as the best. */
  closestTo(content: Buffer): File[] {
    const scores = new Map<File, number>();
    for (const sample of samplesOf(content)) {
      const holders = this.#holdersBySample.get(sample) ?? [];
      const weight = holders.length < MOST_HOLDERS ? 1 : 1 / SAMPLES_PER_FILE;
      for (const file of holders) scores.set(file, (scores.get(file) ?? 0) + weight);
    }
    const ranked = [...scores].sort(([, a], [, b]) => b - a);
    const best = ranked[0]?.[1] ?? 0;
    return ranked.filter(([, score]) => score >= best / 2).map(([file]) => file);
  }
}

/** The lowest hashes of the 32-byte runs, so that an insertion does not shift the choice for the text after it. */
function samplesOf(content: Buffer): Uint32Array {
  const low: number[] = [];
  let hash = 0;
  for (const byte of content) {
    // After 32 steps, a byte has been shifted out.
    hash = ((hash << 1) + Math.imul(byte + 1, GOLDEN_RATIO)) >>> 0;
    if (hash < ONE_IN_16) low.push(hash);
  }
  return Uint32Array.from(low)
    .sort()
    .filter((value, position, sorted) => value !== sorted[position - 1])
    .subarray(0, SAMPLES_PER_FILE);
}
