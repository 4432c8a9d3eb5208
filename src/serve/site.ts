import type { IncomingMessage, ServerResponse } from 'node:http';
import { Contents } from './contents';
import { LastChoices } from './last-choices';
import { createNegotiate, type Negotiate } from './request/negotiate';
import type { Settings } from './options/settings';
import { SharedStats } from './shared-stats';
import { SiblingIndex } from './store/sibling-index';
import { Verdicts } from './verdicts';

/** All that one middleware keeps between requests. */
export interface Site {
  readonly settings: Settings;
  readonly negotiate: Negotiate;
  readonly verdicts: Verdicts;
  readonly index: SiblingIndex;
  readonly stats: SharedStats;
  readonly contents: Contents;
  readonly lastChoices: LastChoices;
}

/** One request on its way. */
export interface Exchange {
  readonly site: Site;
  readonly req: IncomingMessage;
  readonly res: ServerResponse;
  readonly headers: IncomingMessage['headers'];
  /** The codings that the client accepts, best first. */
  readonly accepted: readonly string[];
  /** That of the index when the request arrived. */
  readonly indexVersion: number;
  /** What happened and why, when debug output is on. */
  readonly notes: string[] | undefined;
  /** How often the request had to start over because a file changed under it. */
  restarts: number;
  /** Why the last path that was tried gave no file. */
  miss?: NodeJS.ErrnoException | undefined;
  /** Undoes what has been set on the response. */
  restore: (() => void) | undefined;
}

export function createSite(settings: Settings): Site {
  return {
    settings,
    negotiate: createNegotiate(settings),
    // Before the index, so that a file changed during the walk is in doubt.
    verdicts: new Verdicts(settings),
    index: new SiblingIndex(settings),
    stats: new SharedStats(settings.cache?.revalidateMs ?? 0),
    contents: new Contents(settings),
    lastChoices: new LastChoices(),
  };
}
