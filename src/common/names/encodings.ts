/** A content coding and the extension that its siblings carry. */
export interface Encoding {
  /** As written in `Accept-Encoding` and `Content-Encoding`. */
  readonly name: string;
  /** With its dot. */
  readonly extension: string;
}

export const IDENTITY = 'identity';
/** Has no usual extension, so it is only ever a custom coding. */
export const DEFLATE = 'deflate';
export const BROTLI = { name: 'br', extension: '.br' } as const;
export const ZSTD = { name: 'zstd', extension: '.zst' } as const;
export const GZIP = { name: 'gzip', extension: '.gz' } as const;

/** Best first. */
export const BUILT_IN_ENCODINGS = [BROTLI, ZSTD, GZIP] as const satisfies readonly Encoding[];

/** The codings whose format this package knows. Tables with this key make the compiler ask for a new coding's entry. */
export type KnownCoding = (typeof BUILT_IN_ENCODINGS)[number]['name'] | typeof DEFLATE;

/** Undefined for a custom coding. */
export function entryFor<Entry>(table: Readonly<Record<KnownCoding, Entry>>, coding: string): Entry | undefined {
  const name = canonicalName(coding);
  return Object.hasOwn(table, name) ? table[name as KnownCoding] : undefined;
}

/** Codings match in any letter case, and `x-gzip` is gzip (RFC 9110, section 8.4.1). */
export function canonicalName(name: string): string {
  const lowerCase = name.toLowerCase();
  return lowerCase === 'x-gzip' ? GZIP.name : lowerCase;
}

export function isCodingName(name: unknown): name is string {
  return typeof name === 'string' && /^[\w!#$%&'+.^`|~-]+$/.test(name) && canonicalName(name) !== IDENTITY;
}

export function isExtension(extension: unknown): extension is string {
  return typeof extension === 'string' && /^\.?[^./\\\0][^/\\\0]*$/.test(extension);
}

export function withDot(extension: string): string {
  return extension.startsWith('.') ? extension : `.${extension}`;
}

/** `app.js` for `app.js.br`; undefined when `name` is no sibling in that encoding. */
export function originalNameOf(name: string, { extension }: Encoding): string | undefined {
  return name.length > extension.length && name.endsWith(extension) ? name.slice(0, -extension.length) : undefined;
}

/** The original's name and the coding, if `name` ends in the extension of one of `encodings` or of a built-in coding. */
export function parseSiblingName(
  name: string,
  encodings: readonly Encoding[],
): { original: string; encoding: Encoding } | undefined {
  for (const encoding of [...encodings, ...BUILT_IN_ENCODINGS]) {
    const original = originalNameOf(name, encoding);
    if (original !== undefined) return { original, encoding };
  }
  return undefined;
}
