import fs, { type Dirent } from 'node:fs';
import path from 'node:path';
import { toError } from './errors';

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
}

/** Reads names only, stats nothing but links, and never throws. */
export function walkSync<Listing>(root: string, options: WalkOptions<Listing>): Folder<Listing> {
  const steps = walkSteps(root, options);
  let step = steps.next();
  while (!step.done) {
    let answer: Answer;
    try {
      const { call, location } = step.value;
      if (call === 'list') answer = fs.readdirSync(location, { withFileTypes: true });
      else answer = fs.statSync(location).isDirectory() ? fs.realpathSync.native(location) : undefined;
    } catch (error) {
      answer = toError(error);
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
    const { call, location } = step.value;
    const answer: Promise<Answer> =
      call === 'list'
        ? fs.promises.readdir(location, { withFileTypes: true })
        : fs.promises
            .stat(location)
            .then((stats) => (stats.isDirectory() ? fs.promises.realpath(location) : undefined));
    step = steps.next(await answer.catch(toError));
  }
  return step.value;
}

interface Step {
  readonly call: 'list' | 'resolve folder';
  readonly location: string;
}
type Answer = Dirent[] | string | undefined | Error;

function* walkSteps<Listing>(root: string, options: WalkOptions<Listing>): Generator<Step, Folder<Listing>, Answer> {
  const top: Folder<Listing> = { subfolders: new Map() };
  const realRoot = yield { call: 'resolve folder', location: root };
  if (typeof realRoot !== 'string') return realRoot ? { ...top, error: toError(realRoot) } : top;

  // A Map's iterator also visits what is added on the way.
  const folders = new Map([[realRoot, top]]);
  for (const [parent, folder] of folders) {
    const entries = yield { call: 'list', location: parent };
    if (!Array.isArray(entries)) {
      folder.error = toError(entries);
      continue;
    }
    folder.listing = options.list(entries);
    for (const entry of entries) {
      if (!entry.isDirectory() && !entry.isSymbolicLink()) continue;
      const location = path.join(parent, entry.name);
      if (!options.shouldEnter(entry, location)) continue;
      const real = entry.isDirectory() ? location : yield { call: 'resolve folder', location };
      if (typeof real !== 'string') continue;
      const subfolder = folders.get(real) ?? { subfolders: new Map<string, Folder<Listing>>() };
      folders.set(real, subfolder);
      folder.subfolders.set(entry.name, subfolder);
    }
  }
  return top;
}
