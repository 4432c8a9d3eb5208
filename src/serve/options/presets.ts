// A preset is a set of default values for public options, and nothing else.
import {
  ANGULAR_NAMES,
  hashedIn,
  STATIC_NAMES,
  VITE_NAMES,
  VITEPRESS_NAMES,
  WEBPACK_NAMES,
} from '../../common/hashes/hashed-paths';
import { OptionError } from '../../common/primitives/option-checks';
import type { FallbackOptions, Options, PathRule, Preset } from './types';

export interface PresetDefaults extends Pick<Options, 'enableBrotli' | 'enableZstd' | 'dotfiles' | 'cleanUrls'> {
  readonly fallback: FallbackOptions;
  readonly immutablePaths: PathRule;
  /** The `paths` of `previous`. */
  readonly previousPaths: PathRule;
}

const SITE = { enableBrotli: true, enableZstd: true, dotfiles: 'well-known' };
const SINGLE_PAGE = { ...SITE, fallback: { file: 'index.html' } };
const PRERENDERED = { ...SITE, cleanUrls: true, fallback: { file: '404.html', status: 404, nearest: true } };

const PRESETS: Readonly<Record<Preset, PresetDefaults>> = {
  vite: { ...SINGLE_PAGE, ...VITE_NAMES },
  webpack: { ...SINGLE_PAGE, ...WEBPACK_NAMES },
  // With prerendering, index.html is the home page and no longer the empty app. Each language has its own folder.
  angular: { ...SITE, ...ANGULAR_NAMES, fallback: { file: ['index.csr.html', 'index.html'], nearest: true } },
  'react-router': {
    ...SITE,
    ...VITE_NAMES,
    cleanUrls: true,
    fallback: { file: ['__spa-fallback.html', 'index.html'] },
  },
  astro: {
    ...PRERENDERED,
    // Astro writes a language's 404 page as a folder's index.
    fallback: { ...PRERENDERED.fallback, file: ['404/index.html', '404.html'] },
    immutablePaths: hashedIn(/^\/_astro\//, 'rollup'),
    previousPaths: /^\/_astro\//,
  },
  sveltekit: {
    ...PRERENDERED,
    // SvelteKit writes relative URLs.
    cleanUrls: 'trailing-slash',
    immutablePaths: hashedIn(/^\/_app\/immutable\//, 'rollup'),
    previousPaths: /^\/_app\/immutable\//,
  },
  // An open tab also asks for the manifests of its own build, whose names have no hash.
  next: {
    ...PRERENDERED,
    immutablePaths: hashedIn(/^\/_next\/static\/(?!service-worker\/)/, 'other'),
    previousPaths: /^\/_next\/static\/(?!service-worker\/)/,
  },
  nuxt: {
    ...PRERENDERED,
    immutablePaths: hashedIn(/^\/_nuxt\/(?!builds\/)/, 'rollup'),
    previousPaths: /^\/_nuxt\/(?!builds\/latest)/,
  },
  vitepress: { ...PRERENDERED, ...VITEPRESS_NAMES },
  // As on GitHub Pages. Many generators write relative URLs, which need a folder's slash.
  static: { ...PRERENDERED, ...STATIC_NAMES, cleanUrls: 'trailing-slash' },
};

export function readPreset(name: unknown): Partial<PresetDefaults> {
  if (name == null) return {};
  if (typeof name === 'string' && Object.hasOwn(PRESETS, name)) return PRESETS[name as Preset];
  throw new OptionError('preset', name, `Use one of: ${Object.keys(PRESETS).join(', ')}.`);
}
