import type { Stats } from 'node:fs';
import { dirname, isAbsolute, join, posix, relative } from 'node:path';
import { chunksOf, justAfterNow, OpenFile, type Bytes } from '../../common/files/bytes';
import { compare } from '../../common/formats/faults';
import { splitAroundHash } from '../../common/hashes/split-around-hash';
import { isInside, isSameFolder, realPathOf } from '../../compress/files/file-system';
import type { InputFolder } from '../../compress/inputs/input-folders';
import type { Build } from '../../compress/outputs/run';
import { FolderSnapshot } from './folder-snapshot';
import type { Bundle } from './output-folder';

export interface Project {
  /** The working directory and the bundler's root. An output folder that holds one of them holds source files. */
  readonly folders: readonly string[];
  /** Vite's `public/`, and whether it is copied into each output folder. */
  readonly publicDir?: { readonly location: string; readonly isCopied: boolean } | undefined;
  /** Server output folders, which are neither compressed nor deleted. */
  readonly serverFolders?: readonly string[];
  /** The names of bundle files that a backend reads. They are never deleted. */
  readonly manifests?: readonly string[];
  /** For an app whose build began before this bundler was started. */
  readonly snapshot?: FolderSnapshot | undefined;
}

interface OutputFolder {
  readonly location: string;
  readonly root: string;
  /** The bundle's files, as paths below the folder. */
  readonly names: Set<string>;
  containsSources: boolean;
}

/** What one build wrote, and where. */
export class BuildRecord {
  /** Set if people may edit an output folder during the build. A change alone then allows no deletion. */
  mayBeEdited = false;
  readonly #startedAt = justAfterNow();
  readonly #snapshots: FolderSnapshot[];
  readonly #folders = new Map<string, OutputFolder>();
  readonly #bundleFiles = new Set<string>();
  /** The real paths of the bundle's files that the app loads. */
  readonly loadedFiles = new Set<string>();

  constructor(readonly project: Project) {
    this.#snapshots = project.snapshot ? [project.snapshot] : [];
  }

  get hasOutputs(): boolean {
    return this.#folders.size > 0;
  }

  /** In a folder with source files, which may be edited at any time, only the bundle's files are touched. */
  get inputs(): InputFolder[] {
    return [...this.#folders.values()].map(({ location, root, names, containsSources }) => ({
      location,
      root,
      only: containsSources ? names : undefined,
    }));
  }

  /** Call it as soon as an output folder is known. What is in the folder by then counts as not written by the build. */
  async snapshotFolder(location: string): Promise<void> {
    const root = await realPathOf(location);
    if (this.#snapshotOf(root) || (await containsAny(root, this.project.folders))) return;
    this.#snapshots.push(await FolderSnapshot.take(root));
  }

  async addOutput(location: string, bundle: Bundle): Promise<void> {
    const root = await realPathOf(location);
    const folder = this.#folders.get(root) ?? { location, root, names: new Set<string>(), containsSources: false };
    this.#folders.set(root, folder);
    for (const [name, { type }] of Object.entries(bundle)) {
      folder.names.add(posix.normalize(name));
      this.#bundleFiles.add(join(root, name));
      if (type === 'chunk' || isLoadedAsset(name)) this.loadedFiles.add(join(root, name));
    }
    const modules = Object.values(bundle).flatMap((file) => file.moduleIds ?? Object.keys(file.modules ?? {}));
    // Bundlers give the real path of a module, unless they are told to preserve links.
    folder.containsSources ||=
      modules.some((id) => isAbsolute(id) && (isInside(root, id) || isInside(location, id))) ||
      (await containsAny(root, this.project.folders));
  }

  /** The real path of Vite's `public/`. */
  async publicDir(): Promise<string | undefined> {
    return this.project.publicDir && realPathOf(this.project.publicDir.location);
  }

  /** The real paths that the manifests may have. */
  get manifests(): string[] {
    return [...this.#folders.keys()].flatMap((root) => (this.project.manifests ?? []).map((name) => join(root, name)));
  }

  async createTests(): Promise<Pick<Build, 'wrote' | 'hasRewritten'>> {
    const roots = [...this.#folders.keys()];
    const publicDir = await this.publicDir();
    // Where Vite builds into the public folder itself, as for Laravel, the other files in it are sources and uploads.
    const isShared = (file: string) =>
      publicDir !== undefined && isInside(publicDir, file) && roots.some((root) => isInside(root, publicDir));
    const hasChanged = (file: string, stats: Stats) => this.#snapshotOf(file)?.wasWrittenSince(file, stats) === true;
    // Rollup's API names the folder only in `write()`, so the snapshot misses what plugins have copied before that.
    const isRecent = ({ mtimeMs, ctimeMs }: Stats) =>
      Math.min(mtimeMs, ctimeMs) >= this.#startedAt && ctimeMs < justAfterNow();

    const wrote: Build['wrote'] = async (file, { stats, bytes }) => {
      if (this.#bundleFiles.has(file)) return true;
      if (isShared(file)) return false;
      if (!this.mayBeEdited && hasChanged(file, stats)) return true;
      if (publicDir === undefined || !this.project.publicDir?.isCopied) return false;
      // A copy may keep its source's time, and before Vite 7 a watcher makes it before any hook runs.
      for (const root of roots.filter((each) => isInside(each, file))) {
        if (await isCopy(file, bytes, join(publicDir, relative(root, file)))) return true;
      }
      return false;
    };
    return { wrote, hasRewritten: (file, stats) => !isShared(file) && (hasChanged(file, stats) || isRecent(stats)) };
  }

  /** The earliest snapshot that covers the path. */
  #snapshotOf(path: string): FolderSnapshot | undefined {
    return this.#snapshots.find(({ root }) => isInside(root, path));
  }
}

/** Other assets, such as `.vite/manifest.json` and `.htaccess`, are for a server or a tool. */
function isLoadedAsset(name: string): boolean {
  if (name.endsWith('.map') || name.startsWith('.well-known/')) return false;
  return /\.(?:css|m?js)$/.test(name) || splitAroundHash(posix.basename(name)) !== undefined;
}

async function containsAny(root: string, folders: readonly string[]): Promise<boolean> {
  return (await Promise.all(folders.map(realPathOf))).some((folder) => isInside(root, folder));
}

async function isCopy(file: string, bytes: Bytes, source: string): Promise<boolean> {
  const isEqual = async (other: Bytes) => other.size === bytes.size && !(await compare(chunksOf(other), bytes));
  if (!(await OpenFile.with(source, undefined, isEqual).catch(() => false))) return false;
  // Through a link, the source may be the file itself.
  const real = await realPathOf(source);
  return relative(real, file) !== '' && !(await isSameFolder(dirname(real), dirname(file)));
}
