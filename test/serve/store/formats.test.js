// test/e2e/formats.test.js holds the same table to Chromium.
const { compress, verify } = require('serve-precompressed/compress');
const { CODINGS, folder, list } = require('../../support/files');
const { CONTENT, FORMATS } = require('../../support/formats');
const { accepting, serve } = require('../../support/http');

const EVERY_CODING = { enableZstd: true, customCompressions: [{ encodingName: 'deflate', fileExtension: 'zz' }] };
const encodings = [{ name: 'deflate', extension: 'zz' }];

describe.each(FORMATS)('%s', (_, extension, isUsable, make) => {
  const sibling = `a.js.${extension}`;
  const files = () => ({ 'a.js': CONTENT, [sibling]: make() });

  test.each(['auto', 'always', 'never'])(`is ${isUsable ? '' : 'not '}sent under verify: %j`, async (mode) => {
    const { get, warnings } = await serve(files(), { ...EVERY_CODING, verify: mode });
    const { coding, raw } = await get('/a.js');
    expect([coding, raw]).toEqual(isUsable ? [CODINGS[extension], make()] : ['identity', Buffer.from(CONTENT)]);
    expect(warnings.map(({ code }) => code)).toEqual(isUsable ? [] : [expect.stringMatching(/UNUSABLE|ZSTD_WINDOW/)]);
  });

  test(`is ${isUsable ? 'valid' : 'unusable'} to verify`, async () => {
    const { checked, problems } = await verify(folder(files()), { encodings });
    expect([checked, problems.map(({ kind }) => kind)]).toEqual([1, isUsable ? [] : ['unusable']]);
  });

  test('outlives a run of compress in another coding', async () => {
    const root = folder(files());
    await compress(root, { encodings: [extension === 'br' ? 'gzip' : 'br'] });
    expect(list(root)).toContain(sibling);
  });
});

test.each(FORMATS.filter(([, extension, isUsable]) => !isUsable && ['gz', 'br'].includes(extension)))(
  'as a lone sibling, %s is decoded whole, also for a client that accepts its coding',
  async (_, extension, __, make) => {
    const { get } = await serve({ [`a.js.${extension}`]: make() });
    expect(await get('/a.js', accepting('gzip, br'))).toMatchObject({ coding: 'identity', text: CONTENT });
  },
);
