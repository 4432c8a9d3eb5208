import { resolve } from 'node:path';
import { CLOCK_TICK_MS } from '../../common/files/version';
import { toError } from '../../common/primitives/errors';
import { sleep } from '../../common/primitives/timers';
import type { CompressSettings } from '../../compress/inputs/options';
import { BuildRecord, type Project } from './build-record';
import { compressBuild, type Logger } from './compress-build';
import { confirmOutputFolder, outputFolderOf, type Bundle, type Bundler, type OutputOptions } from './output-folder';

export const PLUGIN_NAME = 'precompress';

interface Context extends Logger {
  readonly meta: { readonly watchMode: boolean; readonly rolldownVersion?: string };
}
interface InputOptions {
  /** The bundlers' commands pass their whole configuration. A script may name an output only when it writes it. */
  readonly output?: OutputOptions | readonly OutputOptions[];
}

/** Compresses the output folders of one build. */
export type BuildJob = (logger: Logger) => Promise<void>;

/** What Vite adds to Rollup's build. */
export interface Host {
  readonly project: Project;
  readonly outputFolders: readonly string[];
  /** Returns true if Vite will run the job later. */
  readonly postpone: (job: BuildJob) => boolean;
}

interface RollupInstance {
  readonly settings: CompressSettings;
  readonly getHost: (() => Host | undefined) | undefined;
  /** The compression of the previous build. A watcher builds again without waiting for `closeBundle`. */
  running: Promise<unknown>;
}

interface BuildState {
  readonly record: BuildRecord;
  unfinishedOutputs: number;
  writeStartedAt: number;
  /** Why an output's folder is not known. */
  failure?: Error;
}

const instancesByPlugin = new WeakMap<object, readonly RollupInstance[]>();
const instancesOf = (plugin: unknown) => instancesByPlugin.get(plugin as object);

/**
 * An `options` hook that puts plugins at the very end of the list. Only from there does a hook run after those of all
 * other plugins, whatever order they ask for. Several instances share them.
 */
export function compressAfterBuild(settings: CompressSettings, needed: string, getHost?: RollupInstance['getHost']) {
  const instance: RollupInstance = { settings, getHost, running: Promise.resolve() };
  return {
    order: 'post' as const,
    handler<Options extends { plugins?: unknown }>(options: Options) {
      const plugins = [options.plugins as Options['plugins'] & {}].flat();
      const earlier = plugins.flatMap((plugin) => instancesOf(plugin) ?? []);
      const instances = [...new Set([...earlier, instance])];
      const added = createLastPlugins(instances, [(options as InputOptions).output ?? []].flat());
      for (const plugin of added) instancesByPlugin.set(plugin, instances);
      return { ...options, plugins: [...plugins.filter((plugin) => !instancesOf(plugin)), ...added] };
    },
    // Older bundlers expect a function here, and call this method.
    call() {
      throw new Error(`serve-precompressed: the plugin needs ${needed} or later`);
    },
  };
}

function createLastPlugins(instances: readonly RollupInstance[], configuredOutputs: readonly OutputOptions[]) {
  const host = instances.find(({ getHost }) => getHost)?.getHost?.();
  const allSettings = instances.map(({ settings }) => settings);
  const previousBuilds = () => Promise.all(instances.map(({ running }) => running));
  let bundler: Bundler = { cwd: undefined, isRolldown: false };
  let state = createState();

  function createState(): BuildState {
    const folders = [process.cwd(), resolve(bundler.cwd ?? ''), ...(host?.project.folders ?? [])];
    const record = new BuildRecord({ ...host?.project, folders });
    return { record, unfinishedOutputs: 0, writeStartedAt: 0 };
  }

  async function snapshotFolders(outputs: readonly OutputOptions[]): Promise<void> {
    // `output.file` puts one file into a folder that the build does not own.
    if (outputs.some(({ file }) => file)) state.record.mayBeEdited = true;
    for (const folder of outputs.flatMap((output) => outputFolderOf(output, bundler) ?? [])) {
      await state.record.snapshotFolder(folder);
    }
  }

  const recorder = {
    name: `${PLUGIN_NAME}:record`,
    buildStart: first(async function (this: Context, options: object) {
      bundler = { cwd: (options as Partial<Bundler>).cwd, isRolldown: this.meta.rolldownVersion !== undefined };
      // Rolldown calls this once for each output, and a watcher may not close a build that failed.
      if (state.unfinishedOutputs > 0 || !(state.record.hasOutputs || state.failure)) state = createState();
      if (this.meta.watchMode) state.record.mayBeEdited = true;
      // File times lag behind the clock. After this, what a plugin writes is dated later than the build's start.
      await Promise.all([previousBuilds(), sleep(CLOCK_TICK_MS + 1)]);
      await snapshotFolders([...configuredOutputs, ...(host?.outputFolders ?? []).map((dir) => ({ dir }))]);
    }),
    renderStart: first((output: OutputOptions) => snapshotFolders([output])),
    renderError() {
      state.unfinishedOutputs++;
    },
    generateBundle: {
      order: 'pre' as const,
      handler(_output: OutputOptions, _bundle: Bundle, isWrite: boolean) {
        if (isWrite) state.unfinishedOutputs++;
        state.writeStartedAt ||= Date.now();
      },
    },
    // Before other plugins can move the files.
    writeBundle: first(async (output: OutputOptions, bundle: Bundle) => {
      const current = state;
      try {
        const folder = await confirmOutputFolder(outputFolderOf(output, bundler), bundle, current.writeStartedAt);
        await current.record.addOutput(folder, bundle);
      } catch (error) {
        current.failure ??= toError(error);
      }
    }),
  };

  const compressor = {
    name: PLUGIN_NAME,
    writeBundle: last(() => {
      state.unfinishedOutputs--;
    }),
    closeBundle: last(async function (this: Context, error?: Error) {
      const { record, unfinishedOutputs, failure } = state;
      state = createState();
      if (error || unfinishedOutputs > 0) return;
      const job: BuildJob = async (logger) => {
        if (failure) throw failure;
        await compressBuild(logger, record, allSettings);
      };
      if (!this.meta.watchMode && host?.postpone(job)) return;
      const logger = host || bundler.isRolldown ? this : rollupLogger(this);
      const work = previousBuilds().then(() => job(logger));
      for (const instance of instances) instance.running = work.catch(() => undefined);
      // A watcher does not catch an error from here, which would end the process.
      await (this.meta.watchMode ? work.catch((thrown: unknown) => logger.warn(toError(thrown).message)) : work);
    }),
  };
  return [recorder, compressor];
}

/** Rollup's command does not print warnings from `closeBundle`, so they are logged as information. */
function rollupLogger(context: Logger): Logger {
  return {
    info: (message) => context.info?.(message),
    warn: (message) => (context.info ? context.info(`warning: ${message}`) : context.warn(message)),
  };
}

function first<Handler>(handler: Handler) {
  return { order: 'pre' as const, sequential: true, handler };
}

function last<Handler>(handler: Handler) {
  return { order: 'post' as const, sequential: true, handler };
}
