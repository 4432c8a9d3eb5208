/** V8 keeps a part of a string as a view of the whole. So a path that is kept for long would keep its URL's query too. */
export function copyOfString(text: string): string {
  // UTF-16 holds any string exactly.
  return Buffer.from(text, 'utf16le').toString('utf16le');
}
