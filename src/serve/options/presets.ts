// A preset is a set of default values for public options, and nothing else.
import { OptionError } from '../../common/option-checks';
import { isBase32Hash, isBase64Hash, isHexHash } from './content-hashes';
import type { FallbackOptions, PathRule, Preset } from './types';

export interface PresetDefaults {
  readonly enableBrotli: true;
  readonly enableZstd: true;
  readonly cleanUrls: boolean;
  readonly fallback: FallbackOptions;
  /** Strict, where hashed and hand-named files share a folder. */
  readonly immutablePaths: PathRule;
  /** The `paths` of `previous`. Lenient, since a chunk whose hash happens to read like a word must still be found. */
  readonly previousPaths: PathRule;
}

const COMPRESSED = { enableBrotli: true, enableZstd: true } as const;
const SINGLE_PAGE = { ...COMPRESSED, cleanUrls: false, fallback: { file: 'index.html' } };
const PRERENDERED = { ...COMPRESSED, cleanUrls: true, fallback: { file: '404.html', status: 404 } };

/** For a pattern whose first group is where a hash would stand. A page is never a hashed file. */
function hashedNames(pattern: RegExp, isHash: (text: string, path: string) => boolean) {
  const candidateIn = (path: string) => (/\.html(?:\.|$)/.test(path) ? undefined : pattern.exec(path)?.[1]);
  return {
    immutablePaths: (path: string) => isHash(candidateIn(path) ?? '', path),
    previousPaths: (path: string) => candidateIn(path) !== undefined,
  };
}

const VITE_NAMES = hashedNames(/^\/assets\/.+-([\w-]{8})\.\w+(?:\.map)?$/, isBase64Hash);
const ANGULAR_BUNDLE = /^\/(?:main|chunk|polyfills|styles|scripts|worker)-[A-Z2-7]{8}\.(?:js|css)$/;

const PRESETS: Readonly<Record<Preset, PresetDefaults>> = {
  vite: { ...SINGLE_PAGE, ...VITE_NAMES },
  webpack: {
    ...SINGLE_PAGE,
    // The last group of a UUID is no hash.
    ...hashedNames(/[/._-](?<!-[0-9a-f]{4}-)([0-9a-f]{8,64})(?:\.\w+){1,4}$/, isHexHash),
  },
  angular: {
    ...SINGLE_PAGE,
    // Base32 comes from esbuild, base64url from the chunk optimizer, and hex from the older webpack builder.
    ...hashedNames(
      /^\/(?:media\/)?[^/]+[.-]([A-Z2-7]{8}|(?<=^\/chunk-)[\w-]{8}|[0-9a-f]{16,20})\.\w+(?:\.map)?$/,
      (text, path) =>
        ANGULAR_BUNDLE.test(path) ||
        isBase32Hash(text) ||
        isHexHash(text) ||
        (/[a-z]/.test(text) && isBase64Hash(text)),
    ),
  },
  'react-router': {
    ...COMPRESSED,
    ...VITE_NAMES,
    cleanUrls: true,
    fallback: { file: ['__spa-fallback.html', 'index.html'] },
  },
  astro: { ...PRERENDERED, immutablePaths: /^\/_astro\//, previousPaths: /^\/_astro\// },
  sveltekit: { ...PRERENDERED, immutablePaths: /^\/_app\/immutable\//, previousPaths: /^\/_app\/immutable\// },
  // An open tab also asks for the manifests of its own build, whose names have no hash.
  next: {
    ...PRERENDERED,
    immutablePaths: /^\/_next\/static\/(?!service-worker\/|.*Manifest\.js(?:on)?$)/,
    previousPaths: /^\/_next\/static\/(?!service-worker\/)/,
  },
  nuxt: { ...PRERENDERED, immutablePaths: /^\/_nuxt\/(?!builds\/)/, previousPaths: /^\/_nuxt\/(?!builds\/latest)/ },
  vitepress: { ...PRERENDERED, ...hashedNames(/^\/assets\/.+[.-]([\w-]{8})(?:\.lean)?\.\w+(?:\.map)?$/, isBase64Hash) },
};

export function readPreset(name: unknown): Partial<PresetDefaults> {
  if (name == null) return {};
  if (typeof name === 'string' && Object.hasOwn(PRESETS, name)) return PRESETS[name as Preset];
  throw new OptionError('preset', name, `Use one of: ${Object.keys(PRESETS).join(', ')}.`);
}
