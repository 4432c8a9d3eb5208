import type { IncomingMessage, ServerResponse } from 'node:http';
import createError from 'http-errors';
import { asServerError, DamagedError, FileChangedError, isNotFound, toError } from '../../common/primitives/errors';
import { createPreferencesReader, wholeFile, type Lookup } from '../request/preferences';
import { isGetOrHead } from '../request/target';
import { isSelected, type Miss } from '../select/select-variant';
import { markFaulty } from '../store/sibling-verifier';
import type { Store } from '../store/store';
import type { SelectedVariant } from '../store/variants';
import { hasBegun, hasClientLeft } from './connection';
import { explain, log, startNotes } from './debug';
import type { Role } from './headers';
import { respond, type ResponseContext } from './respond';

const MAX_RESTARTS = 30;

/** Sends the variant that `select` gives. Resolves to the miss if there is none. */
export type SendWithRetry = (
  req: IncomingMessage,
  res: ServerResponse,
  role: Role,
  select: (lookup: Lookup) => Promise<SelectedVariant | Miss>,
) => Promise<Miss | undefined>;

/** A response starts over if its file changes before the first byte is sent. */
export function createSendWithRetry(context: ResponseContext, store: Store): SendWithRetry {
  const { settings } = context;
  const readPreferences = createPreferencesReader(settings);
  return async (req, res, role, select) => {
    const isResource = role.status === 200 && isGetOrHead(req);
    const preferences = isResource ? readPreferences(req) : wholeFile(readPreferences(req));
    const notes = startNotes();
    for (let restarts = 0; ; restarts++) {
      const lookup = { req, res, preferences, attempt: await store.statCache.beginAttempt(restarts), notes };
      let result: SelectedVariant | Miss | undefined;
      try {
        result = await select(lookup);
        if (isSelected(result)) await respond(lookup, result, role, context);
        else if (result.error && !isNotFound(result.error)) throw asServerError(result.error);
        if (notes) explain(lookup, result, settings.encodings);
        return isSelected(result) ? undefined : result;
      } catch (error) {
        // Some damage shows only when a lone sibling is decoded.
        if (error instanceof DamagedError && result && isSelected(result)) void markFaulty(result, 'damaged');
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

/** A file that `stat` finds but that never opens is a disk error (500). One that keeps changing is a 503. */
function lastFailure({ cause }: Error): Error {
  return cause && toError(cause).syscall === 'open' ? asServerError(cause) : createError(503, new FileChangedError());
}
