import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Attempt } from '../store/stat-cache';
import type { RequestPreferences } from './preferences';

/** One attempt to find the file for one request. */
export interface Lookup {
  readonly req: IncomingMessage;
  readonly res: ServerResponse;
  readonly preferences: RequestPreferences;
  readonly attempt: Attempt;
  /** Why variants were passed over, if debug output is on. */
  readonly notes: string[] | undefined;
}
