import type { IncomingMessage } from 'node:http';
import Negotiator from 'negotiator';
import type { FallbackSettings } from '../options/settings';

/** `*` does not count as HTML: scripts and API calls send it, and they need their 404. */
export function wantsFallback(req: IncomingMessage, path: string, fallback: FallbackSettings): boolean {
  if (fallback.exclude?.(path || '/')) return false;
  if (fallback.anyAccept && !path.includes('.', path.lastIndexOf('/'))) return true;
  return new Negotiator(req).mediaTypes().some((type) => type.toLowerCase() === 'text/html');
}
