import type { IncomingMessage, ServerResponse } from 'node:http';
import { settingsForPreviousRelease, type MiddlewareSettings } from '../options/settings';
import type { Target } from '../request/target';
import { log } from '../respond/debug';
import { NAMED_BY_URL } from '../respond/headers';
import type { SendWithRetry } from '../respond/send-with-retry';
import { resolvePath } from '../select/resolve-path';
import { noSuchFile, VariantSelector } from '../select/select-variant';
import type { Store } from '../store/store';

/** Returns a function that sends a file from the first earlier release that has it. It resolves to what it has done. */
export function createPreviousReleases(settings: MiddlewareSettings, store: Store, sendWithRetry: SendWithRetry) {
  const { folders = [], paths } = settings.previous ?? {};
  const releases = folders.map((folder) => new VariantSelector(settingsForPreviousRelease(settings, folder), store));

  return async (req: IncomingMessage, res: ServerResponse, target: Target): Promise<'sent' | 'miss'> => {
    log(req, 'trying previous releases');
    for (const release of releases) {
      const unsent = await sendWithRetry(req, res, NAMED_BY_URL, (lookup) =>
        // An index or an extension must not lead to a file that the rule leaves out.
        resolvePath(target, settings, async (path) =>
          paths?.(path) ? release.select(path, lookup) : noSuchFile(path),
        ),
      );
      if (!unsent) return 'sent';
    }
    // A CDN must not keep the 404: during a rolling release, the next request may reach a server that has the file.
    res.setHeader('Cache-Control', 'no-store');
    return 'miss';
  };
}
