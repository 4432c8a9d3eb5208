import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command, CommanderError } from 'commander';
import { toError } from '../common/errors';
import { OptionError, quote } from '../common/option-checks';
import { runCompress, runVerify, type Flags } from './commands';
import type { PreviewFlags } from './preview';
import { printable, printError } from './terminal';

const FAILURE = 1;
const USAGE_ERROR = 2;

const repeatable = (value: string, earlier: readonly string[] = []) => [...earlier, value];
const numeric = (text: string) => (text.trim() === '' || Number.isNaN(Number(text)) ? text : Number(text));
const examples = (...lines: string[]) =>
  `\nExamples:\n${lines.map((line) => `  serve-precompressed ${line}`).join('\n')}`;

/** Resolves to the exit code. */
export async function main(argv: readonly string[]): Promise<number> {
  let exitCode = 0;
  try {
    await createProgram((code) => (exitCode = code)).parseAsync(argv);
    return exitCode;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : USAGE_ERROR;
    if (!(error instanceof OptionError)) {
      printError(toError(error).message.replace(/^serve-precompressed: /, ''));
      return FAILURE;
    }
    const flag = error.option === 'dir' ? '' : `--${error.option.replace(/[A-Z]/g, '-$&').toLowerCase()} `;
    printError(`${flag}${quote(error.value)}: ${error.fix}`);
    return USAGE_ERROR;
  }
}

function createProgram(setExitCode: (code: number) => void): Command {
  const { version } = JSON.parse(readFileSync(join(__dirname, '../../package.json'), 'utf8')) as { version: string };
  const program = new Command('serve-precompressed')
    .description('Compress a build folder once, check the result, and preview it.')
    .version(version)
    .exitOverride()
    .configureOutput({
      outputError: (text) => printError(`${text.replace(/^error: |\n$/g, '').replace('\n(', ' (')} (see --help)`),
    })
    .addHelpText('after', examples('compress dist', 'verify dist', 'preview dist --spa'))
    .addHelpText('afterAll', '\nExit codes: 0 done, 1 a failure or a problem found, 2 a wrong call.');

  const compress = program
    .command('compress')
    .description('write compressed siblings beside the files of a folder')
    .option('--encodings <list>', 'any of br,gzip,zstd (default: br,gzip)', repeatable)
    .option('--threshold <size>', 'leave out smaller files: 1024, 10kb (default: 0)')
    .option('--min-ratio <ratio>', 'keep a sibling only up to this share of the size (default: 0.8)', numeric)
    .option('--delete-originals', 'delete each original that has a sound sibling in every coding')
    .option('--cache-dir <dir>', 'default: node_modules/.cache/serve-precompressed')
    .option('--no-cache', 'neither read nor write the cache')
    .addHelpText(
      'after',
      examples(
        'compress dist',
        'compress dist --encodings br,gzip,zstd --threshold 1kb',
        "compress dist --exclude 'downloads/**' --exclude '*.txt'",
        'compress dist --previous last-release',
      ),
    );
  const verify = program
    .command('verify')
    .description('decode every sibling and compare it with its original')
    .addHelpText('after', examples('verify dist', 'verify dist --previous last-release --json'));

  for (const [command, run] of [
    [compress, runCompress],
    [verify, runVerify],
  ] as const) {
    command
      .argument('<dir>', 'the build folder')
      .option('--include <glob>', 'only these files (repeatable)', repeatable)
      .option('--exclude <glob>', 'not these files (repeatable)', repeatable)
      .option('--previous <dir>', 'an earlier release, for deltas (repeatable)', repeatable)
      .option('--concurrency <count>', 'default: the number of cores', numeric)
      .option('--quiet', 'print only errors')
      .option('--json', 'print the report as JSON')
      .action(async (dir: string, flags: Flags) => setExitCode(await run(dir, flags)));
  }

  program
    .command('preview')
    .description('serve a folder with every coding')
    .argument('<dir>', 'the build folder')
    .option('--port <port>', '0 picks a free one', '8080')
    .option('--host <address>', 'the address to listen on', '127.0.0.1')
    .option('--spa', 'answer unknown pages with index.html')
    .addHelpText('after', examples('preview dist', 'preview dist --spa --port 3000'))
    .action(async (dir: string, flags: PreviewFlags) => {
      // The other commands need none of the middleware.
      const { preview } = await import('./preview.js');
      process.stdout.write(`${printable(`Serving ${dir} at ${await preview(dir, flags)}`)}\n`);
    });
  return program;
}
