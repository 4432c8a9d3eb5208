import type { Stats } from 'node:fs';
import fs from 'node:fs/promises';

export type Owner = Pick<Stats, 'uid' | 'gid' | 'mode'>;

const GROUP_MAY_READ = 0o040;
const OTHERS_MAY_READ = 0o004;
const UNCHANGED = -1;

// Undefined on Windows.
const uid = () => process.geteuid?.();

/** False for a world-readable file that this user and group own, which is the usual case. */
function needsChown(original: Owner): boolean {
  if (uid() === undefined) return false;
  return original.uid !== uid() || original.gid !== process.getegid?.() || (original.mode & OTHERS_MAY_READ) === 0;
}

/** Gives `file` the original's owner and group, or only its group, as far as this process is allowed to. */
export async function copyOwner(original: Owner, file: string): Promise<void> {
  if (!needsChown(original)) return;
  await fs
    .lchown(file, original.uid, original.gid)
    .catch(() => fs.lchown(file, UNCHANGED, original.gid))
    .catch(() => undefined);
}

/** Whether writing the sibling again would bring its owner or group closer to the original's. */
export function canCorrectOwner(original: Owner, sibling: Owner): boolean {
  if (sibling.uid !== original.uid && (uid() === 0 || uid() === original.uid)) return true;
  if (sibling.gid === original.gid || !needsChown(original)) return false;
  return uid() === 0 || process.getgroups?.().includes(original.gid) === true;
}

/** Whether the original's owner and group can read the sibling, if they can read the original. */
export function hasSameReaders(original: Owner, sibling: Owner): boolean {
  if ((sibling.mode & OTHERS_MAY_READ) !== 0) return true;
  return sibling.uid === original.uid && (sibling.gid === original.gid || (original.mode & GROUP_MAY_READ) === 0);
}
