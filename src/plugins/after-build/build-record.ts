import type { Stats } from 'node:fs';
import fs from 'node:fs/promises';
import { dirname, isAbsolute, join, posix, relative } from 'node:path';
import { isInside, isSameFolder, realPathOf } from '../../compress/files/file-system';
import type { InputFolder } from '../../compress/inputs/inputs';
import { FolderSnapshot } from './folder-snapshot';
import type { Bundle } from './output-folder';

export interface Project {
  /** The working directory and the bundler's root. An output folder that holds one of them holds source files. */
  readonly folders: readonly string[];
  /** Vite's `public/`, and whether it is copied into each output folder. */
  readonly publicDir?: { readonly location: string; readonly isCopied: boolean } | undefined;
  /** For a build that began before the bundler was started. */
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
  readonly #snapshots: FolderSnapshot[];
  readonly #folders = new Map<string, OutputFolder>();
  readonly #bundleFiles = new Set<string>();

  constructor(private readonly project: Project) {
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
    for (const name of Object.keys(bundle)) {
      folder.names.add(posix.normalize(name));
      this.#bundleFiles.add(join(root, name));
    }
    const modules = Object.values(bundle).flatMap((file) => file.moduleIds ?? Object.keys(file.modules ?? {}));
    // Bundlers give the real path of a module, unless they are told to preserve links.
    folder.containsSources ||=
      modules.some((id) => isAbsolute(id) && (isInside(root, id) || isInside(location, id))) ||
      (await containsAny(root, this.project.folders));
  }

  /** Whether a folder, given by its real path, contains the project or overlaps Vite's `public/`. */
  async overlapsSources(root: string): Promise<boolean> {
    const { folders, publicDir } = this.project;
    if (!publicDir) return containsAny(root, folders);
    return isInside(await realPathOf(publicDir.location), root) || containsAny(root, [...folders, publicDir.location]);
  }

  /** The real paths of the bundle's files that have one of these names. */
  bundleFilesNamed(names: readonly string[]): string[] {
    return [...this.#folders.keys()]
      .flatMap((root) => names.map((name) => join(root, name)))
      .filter((file) => this.#bundleFiles.has(file));
  }

  /** Gives the test of whether the build wrote a file, which takes a real path. */
  async createTest(): Promise<(file: string, stats: Stats) => Promise<boolean>> {
    const roots = [...this.#folders.keys()];
    const publicDir = this.project.publicDir && (await realPathOf(this.project.publicDir.location));
    // Where Vite builds into the public folder itself, as for Laravel, the other files in it are sources and uploads.
    const isShared = publicDir !== undefined && roots.some((root) => isInside(root, publicDir));

    return async (file, stats) => {
      if (this.#bundleFiles.has(file)) return true;
      if (isShared && isInside(publicDir, file)) return false;
      if (this.#snapshotOf(file)?.wasWrittenSince(file, stats)) return true;
      if (publicDir === undefined || !this.project.publicDir?.isCopied) return false;
      // A copy may keep its source's time, and before Vite 7 a watcher makes it before any hook runs.
      for (const root of roots.filter((each) => isInside(each, file))) {
        if (await isCopy(file, stats, join(publicDir, relative(root, file)))) return true;
      }
      return false;
    };
  }

  /** The earliest that covers the path. */
  #snapshotOf(path: string): FolderSnapshot | undefined {
    return this.#snapshots.find(({ root }) => isInside(root, path));
  }
}

async function containsAny(root: string, folders: readonly string[]): Promise<boolean> {
  return (await Promise.all(folders.map(realPathOf))).some((folder) => isInside(root, folder));
}

/** Through a link, the source may be the file itself. */
async function isCopy(file: string, { size }: Stats, source: string): Promise<boolean> {
  if ((await fs.stat(source).catch(() => undefined))?.size !== size) return false;
  const real = await realPathOf(source);
  return relative(real, file) !== '' && !(await isSameFolder(dirname(real), dirname(file)));
}
