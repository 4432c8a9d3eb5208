import { dirname, resolve } from 'node:path';
import { foldersAbove, isInside } from '../files/file-system';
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
  const areAllFiles = inputs.every(({ only }) => only);
  const belowCwd = (location: string) => [location, ...foldersAbove(location)].filter((each) => !isInside(each, '.'));
  // Folders that share only the working directory, as in `compress dist docs`, were typed one by one.
  const basesOf = ({ location }: InputFolder) =>
    belowCwd(location).concat(areAllFiles && isInside('.', location) ? resolve() : []);
  const inputsBelow = countEach(inputs.flatMap(basesOf));
  return inputs.map((input) => {
    const bases = basesOf(input);
    const base = bases.find((folder) => inputsBelow.get(folder) === inputsBelow.get(bases.at(-1) ?? ''));
    return { ...input, base, parents: inputs.length > 1 || areAllFiles ? belowCwd(input.location).map(dirname) : [] };
  });
}
