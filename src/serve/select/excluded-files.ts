import { originalNamesOf } from '../../common/names/derived-names';
import type { MiddlewareSettings } from '../options/settings';
import type { SelectedVariant } from '../store/variants';
import { DiskNames } from './disk-names';

const IS_WINDOWS = process.platform === 'win32';
/** No file system has longer names, and a long run of `.gz` would take quadratic time. */
const LONGEST_NAME = 1024;

/** Applies `excludedPaths`, and keeps Windows short names from reaching dot files. */
export class ExcludedFiles {
  readonly #names: DiskNames;

  constructor(private readonly settings: MiddlewareSettings) {
    this.#names = new DiskNames(settings.root);
  }

  /** Whether this path needs the checks below. Without `excludedPaths`, only a Windows short name does. */
  mayExclude(path: string): boolean {
    const { dotfiles, excludedPaths } = this.settings;
    // Windows may give `.git` the second name `GIT~1`.
    return excludedPaths !== undefined || (IS_WINDOWS && dotfiles !== 'allow' && path.includes('~'));
  }

  /** Whether the rule matches this path, or the original that it is a sibling or delta of. Does not read the disk. */
  isExcluded(path: string): boolean {
    const { encodings, excludedPaths } = this.settings;
    if (path.length - path.lastIndexOf('/') > LONGEST_NAME) return true;
    return (
      excludedPaths !== undefined && [path, ...originalNamesOf(path, encodings)].some((name) => excludedPaths(name))
    );
  }

  /** A folder counts as missing only if the rule matches both its path and each of its index files. */
  async isFolderExcluded(path: string): Promise<boolean> {
    const spelt = await this.#names.spell(path);
    return (
      spelt === undefined || ['', ...this.settings.indexNames].every((name) => this.isExcluded(`${spelt}/${name}`))
    );
  }

  /** Tests the name on disk of the file whose content would be sent: the original, or else the lone sibling. */
  async isExcludedOnDisk(path: string, { record, variant, original }: SelectedVariant): Promise<boolean> {
    const suffix = record.original && !original?.size ? variant.file.slice(record.file.length) : '';
    // If the root is one file, its name comes from the app, so a URL cannot respell it.
    const spelt = path === '' ? record.path + suffix : await this.#names.spell(path + suffix);
    return spelt === undefined || (spelt !== record.path && this.isExcluded(spelt));
  }
}
