export const ONE_YEAR_IN_SECONDS = 365 * 24 * 60 * 60;

/** For how many seconds a browser may use a response with this `Cache-Control` before it revalidates. */
export function lifetimeOf(header: number | string | string[] | undefined): number {
  const cacheControl = String(header ?? '');
  if (/(?:^|[\s,])no-(?:store|cache)\s*(?:,|$)/i.test(cacheControl)) return 0;
  return Number(/(?:^|[\s,])max-age="?(\d+)/i.exec(cacheControl)?.[1] ?? 0);
}
