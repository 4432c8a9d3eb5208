import type { IncomingMessage, ServerResponse } from 'node:http';
import createError from 'http-errors';
import { asServerError, DamagedError, FileChangedError, isNotFound, toError } from '../../common/primitives/errors';
import { createPreferencesReader, wholeFile, type Lookup } from '../request/preferences';
import { isGetOrHead } from '../request/target';
import type { Redirect } from '../select/resolve-path';
import type { Miss } from '../select/select-variant';
import { markFaulty } from '../store/sibling-verifier';
import type { Store } from '../store/store';
import type { SelectedVariant } from '../store/variants';
import { hasBegun, hasClientLeft } from './connection';
import { explain, log, startNotes } from './debug';
import type { Role } from './headers';
import { respond, type ResponseContext } from './respond';

const MAX_RESTARTS = 30;

/** Sends the variant that `select` gives, and resolves to undefined. Any other outcome is left to the caller. */
export type SendWithRetry = <Unsent extends Miss | Redirect>(
  req: IncomingMessage,
  res: ServerResponse,
  role: Role,
  select: (lookup: Lookup) => Promise<SelectedVariant | Unsent>,
) => Promise<Unsent | undefined>;

/** A response starts over if its file changes before the first byte is sent. */
export function createSendWithRetry(context: ResponseContext, store: Store): SendWithRetry {
  const { settings } = context;
  const readPreferences = createPreferencesReader(settings);

  return async (req, res, role, select) => {
    const isResource = role.status === 200 && isGetOrHead(req);
    const preferences = isResource ? readPreferences(req) : wholeFile(readPreferences(req));
    const notes = startNotes();
    for (let restarts = 0; ; restarts++) {
      const attempt = await store.statCache.beginAttempt(restarts);
      const lookup = { req, res, preferences, attempt, notes };
      let selected: SelectedVariant | undefined;
      try {
        const outcome = await select(lookup);
        if (outcome.kind === 'file') {
          selected = outcome;
          await respond(lookup, selected, role, context);
        } else {
          throwIfDiskError(outcome);
        }
        if (notes) explain(lookup, outcome, settings.encodings);
        return outcome.kind === 'file' ? undefined : outcome;
      } catch (error) {
        // Some damage shows only when a lone sibling is decoded.
        if (error instanceof DamagedError && selected) void markFaulty(selected, 'damaged');
        else if (!(error instanceof FileChangedError)) throw toError(error);
        if (hasBegun(res) || hasClientLeft(req)) {
          log(req, `cut off: ${error.message}`);
          return undefined;
        }
        if (restarts === MAX_RESTARTS) throw lastFailure(error);
      }
    }
  };
}

function throwIfDiskError(outcome: Miss | Redirect): void {
  if (outcome.kind === 'miss' && outcome.error && !isNotFound(outcome.error)) throw asServerError(outcome.error);
}

/** A file that `stat` finds but that never opens is a disk error (500). One that keeps changing is a 503. */
function lastFailure({ cause }: Error): Error {
  return cause && toError(cause).syscall === 'open' ? asServerError(cause) : createError(503, new FileChangedError());
}
