import { dirname, relative } from 'node:path';
import { isInside } from '../files/file-system';
import { countEach } from '../report';

/**
 * A shell turns `dist/*` or `dist/**` into several inputs, whose paths diverge at `dist`. Returns a function that finds
 * the outermost such folder for one of `locations`, or else the location itself.
 */
export function createShellFolderLookup(locations: readonly string[], areAllFiles: boolean) {
  const inputsBelow = countEach(locations.flatMap(withAncestors));
  // Folders that share only the working directory, as in `compress dist docs`, were typed one by one.
  const isEligible = (folder: string) => !isInside(folder, '.') || (areAllFiles && relative(folder, '.') === '');
  return (location: string): string => {
    const folders = withAncestors(location).filter(isEligible);
    const most = inputsBelow.get(folders.at(-1) ?? location);
    return folders.find((folder) => inputsBelow.get(folder) === most) ?? location;
  };
}

function withAncestors(folder: string): string[] {
  return dirname(folder) === folder ? [folder] : [folder, ...withAncestors(dirname(folder))];
}
