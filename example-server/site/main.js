import './style.css';
import { watchAssets } from './timing.js';

// Imported lazily, so that each library is a file and a bar of its own.
const [{ computed, createApp, reactive, ref }] = await Promise.all([
  import('vue/dist/vue.esm-browser.prod.js'),
  import('bootstrap'),
]);

const path = ref(location.pathname);
addEventListener('popstate', () => (path.value = location.pathname));

const health = ref('…');
fetch('/api/health')
  .then((response) => response.json())
  .then(
    ({ status }) => (health.value = status),
    () => (health.value = 'down'),
  );

const assetsByName = reactive(new Map());
watchAssets((asset) => asset.full > 0 && assetsByName.set(asset.name, asset));
const assets = computed(() => [...assetsByName.values()].sort((a, b) => b.full - a.full));
const sum = (field) => assets.value.reduce((total, asset) => total + asset[field], 0);

createApp({
  setup: () => ({
    path,
    health,
    assets,
    links: { '/': 'Files', '/users/jane.doe': 'A client-side route' },
    total: computed(() => ({ wire: sum('wire'), full: sum('full') })),
    size: (bytes) => (bytes < 1024 ? `${bytes} B` : `${(bytes / 1024).toFixed(1)} KiB`),
    percent: (part, whole) => `${(100 * part) / whole}%`,
    go(href) {
      history.pushState(null, '', href);
      path.value = href;
    },
  }),
}).mount('#app');
