import { dirname, relative } from 'node:path';
import { isInside } from '../files/file-system';
import { countEach } from '../report';

/** A folder to work on, or some of its files. */
export interface InputFolder {
  /** An absolute path, as it was given. */
  readonly location: string;
  /** The real path. */
  readonly root: string;
  /** If set, only the files with these paths below the folder. */
  readonly only?: ReadonlySet<string> | undefined;
  /** The folder that a shell expanded this input from, where the paths of the inputs diverge. Default: `location`. */
  readonly base?: string;
  /** The folders above an input that a shell may have expanded, up to the working directory. */
  readonly parents?: readonly string[];
}

/** A shell turns `dist/*` or `dist/**` into several inputs. Gives each its `base` and `parents`. */
export function withShellFolders(inputs: readonly InputFolder[]): InputFolder[] {
  const inputsBelow = countEach(inputs.flatMap(({ location }) => withAncestors(location)));
  const areAllFiles = inputs.every(({ only }) => only);
  return inputs.map((input) => {
    const ancestors = withAncestors(input.location);
    const below = ancestors.filter((folder) => !isInside(folder, '.'));
    // Folders that share only the working directory, as in `compress dist docs`, were typed one by one.
    const folders = [...below, ...ancestors.filter((folder) => areAllFiles && relative(folder, '.') === '')];
    const most = inputsBelow.get(folders.at(-1) ?? input.location);
    const base = folders.find((folder) => inputsBelow.get(folder) === most) ?? input.location;
    return { ...input, base, parents: inputs.length > 1 || areAllFiles ? below.map(dirname) : [] };
  });
}

function withAncestors(folder: string): string[] {
  return dirname(folder) === folder ? [folder] : [folder, ...withAncestors(dirname(folder))];
}
