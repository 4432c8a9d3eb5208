import type { Bytes } from './bytes';

const PAGE_BYTES = 4096;

/** The bytes from `start` up to `end`, neither of which may lie past the last. */
export function slice(bytes: Bytes, start: number, end = bytes.size): Bytes {
  const size = end - start;
  return { size, read: (at, length) => bytes.read(start + at, Math.max(0, Math.min(length, size - at))) };
}

/** For many short reads that lie close together, each of which would otherwise be a call to the disk. */
export function readingAhead(bytes: Bytes): Bytes {
  let page: { start: number; content: Buffer } | undefined;
  return {
    size: bytes.size,
    async read(position, length) {
      if (!page || position < page.start || position + length > page.start + page.content.length) {
        page = { start: position, content: await bytes.read(position, Math.max(length, PAGE_BYTES)) };
      }
      return page.content.subarray(position - page.start, position - page.start + length);
    },
  };
}

/** Zeros stand in for what lies past the end, so that a header's fields can be read before its length is known. */
export async function readPadded(bytes: Bytes, position: number, length: number): Promise<Buffer> {
  return Buffer.concat([await bytes.read(position, length)], length);
}
