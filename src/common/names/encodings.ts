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
export const BROTLI: Encoding = { name: 'br', extension: '.br' };
export const ZSTD: Encoding = { name: 'zstd', extension: '.zst' };
export const GZIP: Encoding = { name: 'gzip', extension: '.gz' };

/** Best first. */
export const BUILT_IN_ENCODINGS: readonly Encoding[] = [BROTLI, ZSTD, GZIP];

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
