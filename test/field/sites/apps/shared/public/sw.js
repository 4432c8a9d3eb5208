addEventListener('install', () => globalThis.skipWaiting());
