import { canComeFromMemory, type Choice } from './choose';
import { endIfNotModified, setFileHeaders } from './headers';
import type { Exchange } from './site';
import { whenClosed } from './respond/ending';

/** Returns false, with the response untouched, if the cache cannot answer. */
export function sendFromMemory(exchange: Exchange, choice: Choice): boolean {
  const { site, req, res, headers } = exchange;
  const { bodies } = site.contents;
  const body = bodies?.get(choice.content);
  if (!bodies || !body || !canComeFromMemory(headers)) return false;

  setFileHeaders(exchange, choice);
  if (endIfNotModified(exchange)) return true;
  res.setHeader('Content-Length', body.bytes.length);
  if (req.method === 'HEAD') {
    res.end();
    return true;
  }
  res.end(body.bytes);
  if (!res.writableFinished) {
    bodies.borrow(body);
    whenClosed(exchange, () => bodies.giveBack(body));
  }
  return true;
}
