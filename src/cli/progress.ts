import type { Progress } from '../compress/types';
import { formatSize, colorize, supportsAnsi } from './terminal';

const REDRAW_MS = 100;
const MAX_BAR_WIDTH = 30;
const CLEAR_LINE = '\r\x1b[K';

/** Shows a bar on a terminal for as long as `work` runs. */
export async function withProgress<T>(work: (onProgress?: (progress: Progress) => void) => Promise<T>): Promise<T> {
  const { stderr } = process;
  if (!supportsAnsi(stderr)) return work();

  const startedAt = Date.now();
  let latest: Progress | undefined;
  // Redraws on a timer, so that the seconds also advance during one large file.
  const timer = setInterval(() => latest && stderr.write(CLEAR_LINE + draw(latest, startedAt)), REDRAW_MS).unref();
  try {
    return await work((progress) => (latest = progress));
  } finally {
    clearInterval(timer);
    stderr.write(CLEAR_LINE);
  }
}

function draw({ doneBytes, totalBytes, doneFiles, totalFiles }: Progress, startedAt: number): string {
  const share = totalBytes > 0 ? doneBytes / totalBytes : 1;
  const seconds = Math.floor((Date.now() - startedAt) / 1000);
  const figures = ` ${Math.floor(share * 100)}%  ${formatSize(doneBytes)} of ${formatSize(totalBytes)}  ${doneFiles}/${totalFiles} files  ${seconds} s`;
  // A line that wraps cannot be cleared.
  const room = (process.stderr.columns || 80) - 1;
  const width = Math.max(0, Math.min(MAX_BAR_WIDTH, room - figures.length));
  const filled = Math.round(share * width);
  const bar =
    colorize('green', '█'.repeat(filled), process.stderr) + colorize('dim', '░'.repeat(width - filled), process.stderr);
  return bar + figures.slice(0, room);
}
