const fs = require('node:fs');
const fc = require('fast-check');
const { CODINGS, folder, gzip, setTime, siblings, text, withSiblings, write } = require('../support/files');
const { accepting, serve } = require('../support/http');

const seeded = (numRuns) => ({ seed: 20261221, numRuns });
const EXTENSIONS = ['gz', 'br', 'zst'];

test('the coding sent is accepted, and the body decodes to the original', async () => {
  const subsets = Array.from({ length: 8 }, (_, bits) => EXTENSIONS.filter((_, bit) => bits & (1 << bit)));
  const files = Object.assign({}, ...subsets.map((extensions, n) => withSiblings(`${n}.js`, text(n), extensions)));
  const { get } = await serve(files, { enableZstd: true });
  const entry = fc.record({
    name: fc.constantFrom('gzip', 'br', 'zstd', 'identity', 'deflate', '*'),
    q: fc.constantFrom(undefined, 0, 0.001, 0.5, 1),
    isUpperCase: fc.boolean(),
  });
  const entries = fc.uniqueArray(entry, { selector: ({ name }) => name });

  await fc.assert(
    fc.asyncProperty(entries, fc.nat(7), async (listed, n) => {
      const header = listed.map(
        ({ name, q, isUpperCase }) => (isUpperCase ? name.toUpperCase() : name) + (q === undefined ? '' : `;q=${q}`),
      );
      const quality = (coding) => {
        const match = listed.find(({ name }) => name === coding) ?? listed.find(({ name }) => name === '*');
        return match ? (match.q ?? 1) : 0;
      };
      const best = Math.max(0, ...subsets[n].map((extension) => quality(CODINGS[extension])));
      const response = await get(`/${n}.js`, accepting(header.join(', ')));
      expect(response.text).toBe(text(n));
      if (response.coding === 'identity') expect(best === 0 || quality('identity') > best).toBe(true);
      else expect([quality(response.coding), best > 0]).toEqual([best, true]);
    }),
    seeded(400),
  );
});

test('any Accept-Encoding at all gets a body that decodes to the original', async () => {
  const { get } = await serve(withSiblings('a.js', 'a'));
  const header = fc.string({
    unit: fc.constantFrom('gzip', 'br', '*', ',', ';', 'q', '=', '0', '.', '"', '\\', ' ', 'é'),
  });
  await fc.assert(
    fc.asyncProperty(header, async (value) => expect((await get('/a.js', accepting(value))).text).toBe('a')),
    seeded(200),
  );
});

test.each([{}, { live: true, fallback: { anyAccept: true }, encodedPaths: /./, extensions: ['gz', 'txt'] }])(
  'no URL reaches what the root does not expose, with %j',
  async (options) => {
    const hidden = ['secret', 'public-secret', 'public/.env', 'public/.git/secret', 'public/a/.env'];
    const files = Object.assign(
      { 'public/index.html': 'open', ...withSiblings('public/a/b', 'open'), ...siblings('public', 'SECRET') },
      ...hidden.map((name) => withSiblings(name, 'SECRET')),
    );
    const parent = folder(files);
    const { get } = await serve(`${parent}/public`, options);
    const segment = fc.constantFrom(
      '',
      '.',
      '..',
      '%2e%2e',
      '.%2E',
      '%252e%252e',
      'a',
      'b',
      '.env',
      '%2eenv',
      '.git',
      'secret',
      'public',
      'public-secret',
      '%00',
      '%c0%ae',
      parent,
    );
    const step = fc
      .tuple(fc.constantFrom('/', '/', '/', '//', '%2f', '%5c', '\\'), segment)
      .map((parts) => parts.join(''));
    const url = fc.tuple(segment, fc.array(step, { maxLength: 4 }), fc.constantFrom('', '', '.gz', '/', '?x', '#'));

    await fc.assert(
      fc.asyncProperty(url, fc.constantFrom('br', 'identity'), async ([first, steps, end], coding) => {
        const { status, text: body } = await get(`/${first}${steps.join('')}${end}`, accepting(coding));
        expect(status).toBeLessThan(500);
        if (status === 200) expect(['open', gzip('open').toString()]).toContain(body);
      }),
      seeded(700),
    );
  },
);

test('the memory cache is invisible, whatever happens to the files', async () => {
  const name = fc.constantFrom('a.js', 'index.html');
  const change = fc.record({
    kind: fc.constantFrom('rebuild', 'edit', 'edit, same time', 'delete', 'damage', 'touch'),
    name,
    extension: fc.constantFrom('', '.gz', '.br'),
    version: fc.integer({ min: 1, max: 4 }),
  });
  const request = fc.record({
    name,
    method: fc.constantFrom('GET', 'GET', 'HEAD'),
    coding: fc.constantFrom('br, gzip', 'gzip', 'identity'),
    condition: fc.constantFrom(
      'none',
      'none',
      'none',
      'if-none-match',
      'if-modified-since',
      'if-match',
      'range',
      'if-range',
    ),
  });
  const content = (version) => text(version, version > 2 ? 20 : 60);

  function apply(root, { kind, name, extension, version }) {
    const file = name + extension;
    if (kind === 'rebuild') write(root, withSiblings(name, content(version)));
    else if (kind === 'delete') fs.rmSync(`${root}/${file}`, { force: true });
    else if (kind === 'damage') write(root, { [name + (extension || '.br')]: 'damaged' });
    else if (kind !== 'touch') write(root, { [name]: content(version) });
    if (kind === 'edit, same time') setTime(root, name, 1000);
    if (kind === 'touch' && fs.existsSync(`${root}/${file}`)) setTime(root, file, version * 1e12);
  }

  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.oneof(change, request, request), { minLength: 25, maxLength: 40 }),
      fc.constantFrom(1500, 1e6),
      async (steps, maxBytes) => {
        const root = folder({ ...withSiblings('a.js', content(0)), ...withSiblings('index.html', content(0)) });
        const servers = await Promise.all([serve(root, { cache: { maxBytes } }), serve(root, { cache: false })]);
        let last = {};
        for (const step of steps) {
          if (step.kind) {
            apply(root, step);
            continue;
          }
          const { etag = '"none"', 'last-modified': date = 'never' } = last;
          const headers = accepting(step.coding);
          if (step.condition.endsWith('range')) headers.range = 'bytes=3-30';
          if (step.condition.startsWith('if-'))
            headers[step.condition] = step.condition === 'if-modified-since' ? date : etag;
          const [cached, uncached] = await Promise.all(
            servers.map(({ get }) => get(`/${step.name}`, headers, step.method)),
          );
          const visible = ({ status, headers, raw }) => ({ status, headers: { ...headers, date: '' }, raw });
          expect(visible(cached)).toEqual(visible(uncached));
          if (cached.status === 200 && step.method === 'GET' && fs.existsSync(`${root}/${step.name}`)) {
            expect(cached.text).toBe(fs.readFileSync(`${root}/${step.name}`, 'utf8'));
          }
          last = cached.headers;
        }
      },
    ),
    seeded(25),
  );
});
