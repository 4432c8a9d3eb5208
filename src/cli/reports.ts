import { DEFAULT_MIN_RATIO } from '../compress/inputs/options';
import { countEach, isOnDisk, saving, siblingIn } from '../compress/report';
import type { CompressOptions, CompressReport, FileReport, Notice, SkipReason, VerifyReport } from '../compress/types';
import { describeDeltas, describeMissingDeltas } from './delta-report';
import { count, formatSize, colorize, printable, table } from './terminal';

const MAX_LISTED = 10;

const TOO_LARGE = 'too large for the codec';

/** The options that the user gave as flags. A message names no other. */
type GivenFlags = Pick<CompressOptions, 'include' | 'exclude' | 'minRatio' | 'previous'>;

const skipReasons = ({ include, exclude, minRatio }: GivenFlags): Readonly<Record<SkipReason, string>> => ({
  excluded: `left out by ${[include && '--include', exclude && '--exclude'].filter(Boolean).join(' or ')}`,
  hidden: 'hidden',
  'source-map': 'source map',
  'server-script': 'server-side script',
  'already-compressed': 'compressed already',
  'read-by-range': 'read by range',
  link: 'symbolic link',
  'below-threshold': 'below --threshold',
  'above-min-ratio': `does not shrink to ${minRatio === undefined ? `${DEFAULT_MIN_RATIO * 100}% of its size` : '--min-ratio'}`,
  'too-large': TOO_LARGE,
  vanished: 'removed during the run',
});
const KEEP_REASONS: Readonly<Record<NonNullable<FileReport['keptBecause']>, string>> = {
  'missing-sibling': 'a coding has no sibling',
  'unchecked-sibling': 'a sibling cannot be decoded here',
  'unreadable-sibling': 'its owner or group could not read the siblings',
  'link-target': 'a link points to it',
};

export function describeCompression(report: CompressReport, seconds: number, given: GivenFlags): string {
  const { files, totals } = report;
  const reasons = skipReasons(given);
  const sections = [
    ...(totals.compressed > 0 ? [largestFiles(report), codingTotals(report)] : []),
    ...(given.previous ? [describeDeltas(files), describeMissingDeltas(files, reasons)] : []),
    countByReason('Skipped', 'file', files, ({ skipped }) => skipped && reasons[skipped]),
    countByReason('Kept', 'original', files, ({ keptBecause }) => keptBecause && KEEP_REASONS[keptBecause]),
    countByReason('Left out a coding for', 'file', files, ({ siblings, skipped }) =>
      !skipped && siblings.some(({ status }) => status === 'too-large') ? TOO_LARGE : undefined,
    ),
    emptyOriginals(files),
    removals(files),
    describeNotices(report.notices),
    [outcome(report, seconds)],
  ];
  return sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n');
}

function largestFiles({ files, totals }: CompressReport): string[] {
  const largest = files.filter(({ siblings }) => siblings.some(isOnDisk)).sort((a, b) => b.size - a.size);
  const rows = largest.slice(0, MAX_LISTED).map((file) => {
    const sizes = Object.keys(totals.encodings).map((coding) => {
      const sibling = siblingIn(file, coding);
      return sibling ? formatSize(sibling.size ?? 0) : '-';
    });
    return [formatSize(file.size), ...sizes, file.path];
  });
  return [...table([['Original', ...Object.keys(totals.encodings), 'File'], ...rows]), ...andMore(largest)];
}

function emptyOriginals(files: readonly FileReport[]): string[] {
  const lines = files.flatMap(({ path, standsInFor = [] }) =>
    standsInFor.map(
      (sibling) => `Kept ${sibling}: it has content, and ${path} is empty. Delete the one that is wrong.`,
    ),
  );
  return firstFew(lines);
}

function removals(files: readonly FileReport[]): string[] {
  return firstFew(files.flatMap(({ removed }) => removed).map((path) => `Removed stale ${path}`));
}

function describeNotices(notices: readonly Notice[] = []): string[] {
  return firstFew(notices.map(({ path, message }) => `Note: ${path} ${message}.`));
}

function firstFew(lines: readonly string[]): string[] {
  return [...lines.slice(0, MAX_LISTED).map(printable), ...andMore(lines)];
}

function andMore({ length }: readonly unknown[]): string[] {
  return length > MAX_LISTED ? [colorize('dim', `and ${length - MAX_LISTED} more`)] : [];
}

function codingTotals({ totals }: CompressReport): string[] {
  const rows = Object.entries(totals.encodings).map(([coding, { files, originalSize, size }]) => {
    return [String(files), formatSize(originalSize), formatSize(size), saving(size, originalSize), coding];
  });
  return table([['Files', 'Original', 'Compressed', 'Saved', 'Coding'], ...rows]);
}

function countByReason(
  verb: string,
  noun: string,
  files: readonly FileReport[],
  reasonOf: (file: FileReport) => string | undefined,
) {
  const reasons = files.flatMap((file) => reasonOf(file) ?? []);
  if (reasons.length === 0) return [];
  const lines = [...countEach(reasons)].map(
    ([reason, amount]) => `  ${String(amount).padStart(String(reasons.length).length)}  ${reason}`,
  );
  return [`${verb} ${count(reasons.length, noun)}:`, ...lines];
}

function outcome({ totals }: CompressReport, seconds: number): string {
  const { written, unchanged, removed, deleted, failed } = totals;
  const parts = [
    `Wrote ${count(written, 'file')} in ${seconds.toFixed(1)} s`,
    unchanged > 0 && `${unchanged} already up to date`,
    removed > 0 && `removed ${count(removed, 'stale file')}`,
    deleted > 0 && `deleted ${count(deleted, 'original')}`,
    failed > 0 && `${count(failed, 'file')} failed`,
  ];
  return colorize(failed > 0 ? 'red' : 'green', `${parts.filter(Boolean).join(', ')}.`);
}

export function describeVerification(report: VerifyReport, given: GivenFlags): string {
  const { checked, problems, unchecked, notices, uncompressed = [] } = report;
  const notes = [...describeNotices(notices), ...describeUncompressed(uncompressed)];
  if (checked + problems.length + unchecked.length === 0) {
    const summary =
      (given.include ?? given.exclude)
        ? 'Found no siblings that your patterns let in, so nothing was checked.'
        : 'Found no siblings, so nothing was checked. Run "serve-precompressed compress" on the folder first.';
    return [summary, ...notes].join('\n');
  }
  const reasons = [...countEach(unchecked.map(({ message }) => message))].map(([reason, amount]) =>
    printable(`Not checked: ${count(amount, 'path')} (${reason}).`),
  );
  const found = problems.length > 0 ? count(problems.length, 'problem') : 'no problems';
  const summary = colorize(problems.length > 0 ? 'red' : 'green', `Checked ${count(checked, 'file')}: ${found}.`);
  return [...notes, ...reasons, summary].join('\n');
}

function describeUncompressed(paths: readonly string[]): string[] {
  if (paths.length === 0) return [];
  const heading = `${count(paths.length, 'compressible file')} ${paths.length === 1 ? 'has' : 'have'} no sibling:`;
  return [heading, ...firstFew(paths.map((path) => `  ${path}`))];
}
