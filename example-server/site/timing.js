/** Calls `onAsset` for the page and for each file that it loads. */
export function watchAssets(onAsset) {
  const observer = new PerformanceObserver((list) => {
    for (const entry of list.getEntries()) if (entry.initiatorType !== 'fetch') describe(entry).then(onAsset);
  });
  for (const type of ['navigation', 'resource']) observer.observe({ type, buffered: true });
}

async function describe({ name, entryType, contentEncoding, encodedBodySize, decodedBodySize, transferSize }) {
  // Not every browser reports the coding.
  const coding = contentEncoding ?? (await fetch(name, { method: 'HEAD' })).headers.get('Content-Encoding');
  return {
    name: entryType === 'navigation' ? 'index.html' : new URL(name).pathname.slice(1),
    coding: coding || 'identity',
    wire: encodedBodySize,
    full: decodedBodySize,
    isCached: transferSize < encodedBodySize,
  };
}
