import { dirname, isAbsolute, resolve } from 'node:path';
import { toError } from '../common/errors';
import { quote } from '../common/option-checks';
import { compressFolder } from '../compress/compress';
import { isInside } from '../compress/file-system';
import type { Settings } from '../compress/options';
import { saving } from '../compress/report';

export const PLUGIN_NAME = 'precompress';

// The little that is used of Rollup's interface, which Vite's bundler shares under other type names.
interface Context {
  readonly meta: { readonly watchMode: boolean };
  /** From Rollup 3.25 on. */
  info?(message: string): void;
  warn(message: string): void;
}
interface Output {
  readonly dir?: string | undefined;
  readonly file?: string | undefined;
}
interface BundleFile {
  readonly type: string;
  /** From Rollup 3 on. */
  readonly moduleIds?: readonly string[];
  readonly modules?: object;
}
type Bundle = Readonly<Record<string, BundleFile>>;

/** Compresses the output folders of one build. */
export type Job = (context: Context) => Promise<void>;

interface OutputFolder {
  readonly written: Set<string>;
  /** Such a folder holds more than a build, so only what the bundler wrote is touched. */
  containsSources: boolean;
  /** That of an `output.file` may hold hand-written files too, so only what the bundler wrote is deleted. */
  isShared: boolean;
}

/**
 * An `options` hook that puts a plugin at the very end of the list. Only from there does a hook run after those of all
 * other plugins, whatever order they ask for. `postpone` says whether it takes the job, to run it later.
 */
export function compressAfterBuild(settings: Settings, needed: string, postpone?: (job: Job) => boolean) {
  let running: Promise<unknown> = Promise.resolve();

  function createLastPlugin() {
    let folders = new Map<string, OutputFolder>();
    let unfinishedOutputs = 0;
    const reset = () => {
      folders = new Map();
      unfinishedOutputs = 0;
    };
    return {
      name: PLUGIN_NAME,
      // Rolldown calls this once for each output, and a watcher may not close a build that failed.
      async buildStart() {
        if (unfinishedOutputs > 0) reset();
        // A watcher does not wait for closeBundle before it builds again.
        await running;
      },
      renderError() {
        unfinishedOutputs++;
      },
      generateBundle: {
        order: 'pre' as const,
        handler(_output: Output, _bundle: Bundle, isWrite: boolean) {
          if (isWrite) unfinishedOutputs++;
        },
      },
      writeBundle: last((output: Output, bundle: Bundle) => {
        unfinishedOutputs--;
        record(folders, output, bundle);
      }),
      closeBundle: last(async function (this: Context, error?: Error) {
        const built = error || unfinishedOutputs > 0 ? [] : [...folders];
        reset();
        const job: Job = (context) => compressFolders(context, built, settings);
        if (!this.meta.watchMode && postpone?.(job)) return;
        const work = job(this);
        running = work.catch(() => undefined);
        // Nor does it catch an error from here, which would end the process.
        await (this.meta.watchMode ? work.catch((failure: unknown) => this.warn(toError(failure).message)) : work);
      }),
    };
  }

  return {
    order: 'post' as const,
    handler: <Options extends { plugins?: unknown }>(options: Options) => ({
      ...options,
      plugins: [...[options.plugins as Options['plugins'] & {}].flat(), createLastPlugin()],
    }),
    // A bundler from before hooks had an order takes this object for a function.
    call() {
      throw new Error(`serve-precompressed: the plugin needs ${needed} or later`);
    },
  };
}

function last<Handler>(handler: Handler) {
  return { order: 'post' as const, sequential: true, handler };
}

function record(folders: Map<string, OutputFolder>, { dir, file = '' }: Output, bundle: Bundle): void {
  const location = resolve(file ? dirname(file) : (dir ?? ''));
  const folder = folders.get(location) ?? { written: new Set<string>(), containsSources: false, isShared: false };
  folders.set(location, folder);
  folder.isShared ||= file !== '';
  for (const [name, written] of Object.entries(bundle)) {
    folder.written.add(name);
    const sources = written.moduleIds ?? Object.keys(written.modules ?? {});
    folder.containsSources ||= [process.cwd(), ...sources].some(
      (source) => isAbsolute(source) && isInside(location, source),
    );
  }
}

async function compressFolders(context: Context, folders: readonly [string, OutputFolder][], settings: Settings) {
  for (const [location, { written, containsSources, isShared }] of folders) {
    const exclude = containsSources ? [...settings.exclude, (path: string) => !written.has(path)] : settings.exclude;
    const shouldDelete = (path: string) => (!isShared || written.has(path)) && settings.shouldDelete(path);
    const { files, totals } = await compressFolder(location, { ...settings, exclude, shouldDelete });
    const failures = files.flatMap(({ path, error }) => (error === undefined ? [] : `${quote(path)}: ${error}`));
    if (failures.length > 0) throw new Error(`serve-precompressed: could not compress ${failures.join('\n')}`);

    const savings = Object.entries(totals.encodings)
      .filter(([, { originalSize }]) => originalSize > 0)
      .map(([coding, { size, originalSize }]) => `, ${coding} saves ${saving(size, originalSize)}`);
    const deltas = settings.previous.length > 0 ? `, deltas: ${files.flatMap((file) => file.deltas).length}` : '';
    context.info?.(`compressed ${totals.compressed} of ${files.length} files${savings.join('')}${deltas}`);
  }
}
