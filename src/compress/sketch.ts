/** Sorted hashes of a sample of a file's 32-byte runs. Files that share more text share more of them. */
export type Sketch = Uint32Array;

const GOLDEN_RATIO = 0x9e3779b1;
const ONE_IN_16 = 2 ** 28;

/** The hash decides what is sampled, so an insertion does not shift the sample of the text after it. */
export function sketchOf(content: Buffer): Sketch {
  const sample: number[] = [];
  let hash = 0;
  for (const byte of content) {
    // Each step shifts the oldest byte's last bit out.
    hash = ((hash << 1) + Math.imul(byte + 1, GOLDEN_RATIO)) >>> 0;
    if (hash < ONE_IN_16) sample.push(hash);
  }
  return Uint32Array.from(sample)
    .sort()
    .filter((value, position, sorted) => value !== sorted[position - 1]);
}

export function countShared(a: Sketch, b: Sketch): number {
  let shared = 0;
  let position = 0;
  for (const value of a) {
    while ((b[position] ?? Infinity) < value) position++;
    if (b[position] === value) shared++;
  }
  return shared;
}
