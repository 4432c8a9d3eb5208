import type { ServerResponse } from 'node:http';
import { CHUNK_BYTES } from '../../common/files/bytes';
import { isPlainSocket } from './ending';

/** Larger reads are faster, but a slow client holds one in memory. Call it just after the last chunk was written. */
export function nextReadSize(res: ServerResponse, remaining: number): number {
  // TLS, HTTP/2 and wrappers may hold a copy too.
  if (remaining <= CHUNK_BYTES || !isPlainSocket(res)) return CHUNK_BYTES;
  const isKeepingUp = res.writableLength === 0;
  // A Unix socket has no port, and takes only about 200 KB at once.
  return isKeepingUp && res.socket?.remotePort !== undefined ? 6 * CHUNK_BYTES : 3 * CHUNK_BYTES;
}
