import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command, CommanderError } from 'commander';
import { toError } from '../common/primitives/errors';
import { OptionError } from '../common/primitives/option-checks';
import { quote } from '../common/primitives/quote';
import { runCompress, runVerify, type Flags } from './commands';
import type { PreviewFlags } from './preview';
import { printable, printError } from './terminal';

const FAILURE = 1;
const USAGE_ERROR = 2;
/** In `argv`, after Node, the script and the command's name. */
const FIRST_ARGUMENT = 3;

const repeatable = (value: string, earlier: readonly string[] = []) => [...earlier, value];
const numeric = (text: string) => (text.trim() === '' || Number.isNaN(Number(text)) ? text : Number(text));
const examples = (...lines: string[]) =>
  `\nExamples:\n${lines.map((line) => `  serve-precompressed ${line}`).join('\n')}`;

/** Resolves to the exit code. */
export async function main(argv: readonly string[]): Promise<number> {
  let exitCode = 0;
  try {
    await createProgram(argv, (code) => (exitCode = code)).parseAsync(argv);
    return exitCode;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : USAGE_ERROR;
    if (!(error instanceof OptionError)) {
      printError(toError(error).message.replace(/^serve-precompressed: /, ''));
      return FAILURE;
    }
    const flag = error.option === 'dir' ? '' : `--${error.option.replace(/[A-Z]/g, '-$&').toLowerCase()} `;
    printError(`${error.value === true ? flag.trim() : flag + quote(error.value)}: ${error.fix}`);
    return USAGE_ERROR;
  }
}

/**
 * The shell turns `--exclude dist/*.csv` into `--exclude dist/a.csv dist/b.csv`. The second file would become an input,
 * and could be deleted. So could `public` in `dist --exclude downloads public`.
 */
function rejectExpandedGlobs(argv: readonly string[], paths: readonly string[]): void {
  if (paths.length < 2) return;
  for (const [position, argument] of argv.entries()) {
    const [, option] = /^--(include|exclude|previous)$/.exec(argument) ?? [];
    const [value = '', next = ''] = argv.slice(position + 1, position + 3);
    if (!option || !paths.includes(next)) continue;
    const followsInput = argv.slice(FIRST_ARGUMENT, position).includes(paths[0] ?? '');
    if (!followsInput && !existsSync(value)) continue;
    const advice =
      option === 'previous'
        ? 'Repeat the flag for each release'
        : "Repeat the flag for each pattern, put a glob in quotes, as in '*.csv'";
    const fix = `It is followed by ${quote(next)}, which would become an input. ${advice}, and name the inputs first.`;
    throw new OptionError(option, value, fix);
  }
}

function createProgram(argv: readonly string[], setExitCode: (code: number) => void): Command {
  const { version } = JSON.parse(readFileSync(join(__dirname, '../../package.json'), 'utf8')) as { version: string };
  const program = new Command('serve-precompressed')
    .description('Compress a build folder once, check the result, and preview it.')
    .version(version)
    .exitOverride()
    .configureOutput({
      outputError: (text) => printError(`${text.replace(/^error: |\n$/g, '').replace('\n(', ' (')} (see --help)`),
    })
    .addHelpText('after', examples('compress dist', 'verify dist', 'preview dist --spa'))
    .addHelpText('afterAll', '\nExit codes: 0 done, 1 a failure or a problem found, 2 invalid arguments.');

  const compress = program
    .command('compress')
    .description('write compressed siblings beside the files, or into another folder')
    .addHelpText(
      'after',
      examples(
        'compress dist',
        'compress dist docs app.js',
        'compress dist --encodings br:9,gzip:6,zstd --threshold 1kb',
        "compress dist --exclude dist/downloads --exclude '*.txt'",
        'compress dist --include js,css --out-dir compressed',
        'compress dist --out-dir upload --encodings br --keep-names',
        'compress dist --previous last-release',
      ),
    );
  const verify = program
    .command('verify')
    .description('compare every sibling with its original, and count the files that have none')
    .option('--strict', 'also fail if a compressible file has no sibling')
    .addHelpText(
      'after',
      examples(
        'verify dist',
        'verify dist --strict --quiet',
        'verify dist --previous last-release --json',
        'verify dist --out-dir upload --encodings br --keep-names',
      ),
    );

  for (const [command, run] of [
    [compress, runCompress],
    [verify, runVerify],
  ] as const) {
    command
      .argument('<dir...>', 'build folders, or single files')
      .option(
        '--encodings <list>',
        'any of br,gzip,zstd, with optional levels: br:9,gzip:6 (default: br,gzip)',
        repeatable,
      )
      .option('--include <pattern>', 'only these files: a glob, path, extension or comma list (repeatable)', repeatable)
      .option('--exclude <pattern>', 'not these files (repeatable)', repeatable)
      .option('--threshold <size>', 'skip smaller files: 1024, 10kb (default: 0)')
      .option('--min-ratio <ratio>', 'keep a sibling only up to this share of the size (default: 0.8)', numeric)
      .option('--out-dir <dir>', 'the folder for the compressed files, with the same layout')
      .option('--keep-names', "compressed files have their originals' names; needs --out-dir and one coding")
      .option('--previous <dir>', 'an earlier release, for deltas (repeatable)', repeatable)
      .option('--concurrency <count>', 'default: the number of cores, or fewer with little work or memory', numeric)
      .option('--delete-originals', 'compress deletes each original that has a valid sibling in every coding')
      .option('--cache-dir <dir>', 'for compress; default: node_modules/.cache/serve-precompressed')
      .option('--no-cache', 'neither read nor write the cache')
      .option('--quiet', 'print only errors, and doubtful patterns before a deletion')
      .option('--json', 'print the report as JSON')
      .action(async (paths: string[], flags: Flags) => {
        rejectExpandedGlobs(argv, paths);
        setExitCode(await run(paths, flags));
      });
  }

  program
    .command('preview')
    .description('serve a folder with every coding')
    .argument('<dir>', 'the build folder')
    .option('--port <port>', '0 picks a free one', '8080')
    .option('--host <address>', 'the address to listen on', '127.0.0.1')
    .option('--spa', 'answer unknown pages with index.html')
    .option('--preset <name>', "a build tool's site settings, such as vite or astro, or static for any other site")
    .addHelpText('after', examples('preview dist', 'preview dist --preset astro', 'preview dist --spa --port 3000'))
    .action(async (dir: string, flags: PreviewFlags) => {
      // The other commands need none of the middleware.
      const { preview } = await import('./preview.js');
      process.stdout.write(`${printable(`Serving ${dir} at ${await preview(dir, flags)}`)}\n`);
    });
  return program;
}
