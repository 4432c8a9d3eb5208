import fs, { type Dirent } from 'node:fs';
import path from 'node:path';
import { toError } from '../primitives/errors';

/** Links can make folders a graph, with cycles. Each real folder is read once, however many paths lead to it. */
export interface Folder<Listing> {
  listing?: Listing;
  /** Why there is no listing. */
  error?: NodeJS.ErrnoException;
  readonly subfolders: Map<string, Folder<Listing>>;
}

export interface WalkOptions<Listing> {
  /** What to keep of a folder's entries. */
  readonly list: (entries: readonly Dirent[]) => Listing;
  /** Asked for each folder and each link. `location` is the entry's path with every link above it resolved. */
  readonly shouldEnter: (entry: Dirent, location: string) => boolean;
  /** Told of each folder or link that cannot be read. The walk goes on unless this throws. */
  readonly onError?: (error: NodeJS.ErrnoException, location: string) => void;
}

/** Reads names only, and stats nothing but the root and links. */
export function walkSync<Listing>(root: string, options: WalkOptions<Listing>): Folder<Listing> {
  const steps = walkSteps(root, options);
  let step = steps.next();
  while (!step.done) {
    let answer: unknown;
    try {
      answer = SYNC_CALLS[step.value.call](step.value.location);
    } catch (error) {
      step = steps.throw(error);
      continue;
    }
    step = steps.next(answer);
  }
  return step.value;
}

/** As `walkSync`, without blocking. */
export async function walk<Listing>(root: string, options: WalkOptions<Listing>): Promise<Folder<Listing>> {
  const steps = walkSteps(root, options);
  let step = steps.next();
  while (!step.done) {
    step = await ASYNC_CALLS[step.value.call](step.value.location).then(
      (answer) => steps.next(answer),
      (error: unknown) => steps.throw(error),
    );
  }
  return step.value;
}

const SYNC_CALLS = {
  readdir: (location: string) => fs.readdirSync(location, { withFileTypes: true }),
  stat: (location: string) => fs.statSync(location),
  realpath: (location: string) => fs.realpathSync.native(location),
};
const ASYNC_CALLS: Record<Call, (location: string) => Promise<unknown>> = {
  readdir: (location) => fs.promises.readdir(location, { withFileTypes: true }),
  stat: (location) => fs.promises.stat(location),
  realpath: (location) => fs.promises.realpath(location),
};

type Call = keyof typeof SYNC_CALLS;
/** The walk is written once, and asks one of the two functions above to make each file call. */
type Steps<Result> = Generator<{ call: Call; location: string }, Result, unknown>;

function* ask<Name extends Call>(call: Name, location: string): Steps<ReturnType<(typeof SYNC_CALLS)[Name]>> {
  return (yield { call, location }) as ReturnType<(typeof SYNC_CALLS)[Name]>;
}

function* walkSteps<Listing>(
  root: string,
  { list, shouldEnter, onError }: WalkOptions<Listing>,
): Steps<Folder<Listing>> {
  const found = new Map<string, { location: string; folder: Folder<Listing> }>();
  const add = (identity: string, location: string) => {
    const known = found.get(identity) ?? { location, folder: { subfolders: new Map<string, Folder<Listing>>() } };
    found.set(identity, known);
    return known.folder;
  };
  const report = (thrown: unknown, location: string) => {
    const error = toError(thrown);
    onError?.(error, location);
    return error;
  };
  function* follow(location: string): Steps<Folder<Listing> | Error | undefined> {
    try {
      const resolved = yield* resolveFolder(location);
      return resolved && add(resolved.identity, resolved.location);
    } catch (error) {
      return report(error, location);
    }
  }

  const top = yield* follow(root);
  if (!top || !('subfolders' in top)) return { subfolders: new Map(), error: top };
  // A Map's iterator also visits what is added on the way.
  for (const { location: parent, folder } of found.values()) {
    let entries: Dirent[];
    try {
      entries = toEntries(yield* ask('readdir', parent));
    } catch (error) {
      folder.error = report(error, parent);
      continue;
    }
    folder.listing = list(entries);
    for (const entry of entries) {
      if (!entry.isDirectory() && !entry.isSymbolicLink()) continue;
      const location = path.join(parent, entry.name);
      if (!shouldEnter(entry, location)) continue;
      const subfolder = entry.isDirectory() ? add(location, location) : yield* follow(location);
      if (subfolder && 'subfolders' in subfolder) folder.subfolders.set(entry.name, subfolder);
    }
  }
  return top;
}

/** Under pkg, `readdir` may give bare names or gaps. A bare name is treated as a link, so that it gets a `stat`. */
function toEntries(listed: readonly (Dirent | string | undefined)[]): Dirent[] {
  const link = { isFile: () => false, isDirectory: () => false, isSymbolicLink: () => true };
  const asLink = (name: string) => Object.assign(Object.create(fs.Dirent.prototype) as Dirent, link, { name });
  return listed
    .filter((entry) => entry !== undefined)
    .map((entry) => (typeof entry === 'string' ? asLink(entry) : entry));
}

/** Undefined for what is no folder. Two paths to one folder give one identity. */
function* resolveFolder(location: string): Steps<{ identity: string; location: string } | undefined> {
  const stats = yield* ask('stat', location);
  if (!stats.isDirectory()) return undefined;
  try {
    const real = yield* ask('realpath', location);
    return { identity: real, location: real };
  } catch {
    // RAM disks and some network drives on Windows refuse the call.
    return { identity: stats.ino ? `${stats.dev} ${stats.ino}` : location, location };
  }
}
