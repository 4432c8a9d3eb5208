import { posix } from 'node:path';

type Reason = 'source-map' | 'server-script' | 'read-by-range' | 'already-compressed';

const REASONS_BY_EXTENSION = new Map<string, Reason>([
  // People delete `*.map` after a build, and a sibling left behind would publish their source.
  ['.map', 'source-map'],
  // A web server runs or blocks `index.php`, but sends `index.php.gz` to anyone.
  ...forExtensions('server-script', 'php php3 php4 php5 php7 php8 pht phtml phar inc cgi fcgi pl py rb shtml'),
  ...forExtensions('server-script', 'asp aspx asa asax ascx ashx asmx cshtml vbhtml config jsp jspx jspf cfm cfml cfc'),
  // With a sibling, HEAD would give another length than the one that ranges count in.
  ...forExtensions('read-by-range', 'pdf pmtiles parquet orc'),
  ...forExtensions('read-by-range', 'db db3 sqlite sqlite3 duckdb ddb mbtiles gpkg fgb'),
  ...forExtensions('read-by-range', 'tif tiff btf cog laz h5 hdf5 nc bam cram bigwig bw bigbed warc wacz zim'),
  ...forExtensions('already-compressed', 'apng avif gif heic heif jpeg jpg jxl png webp svgz woff woff2'),
  ...forExtensions('already-compressed', 'aac flac m4a m4v mkv mov mp3 mp4 oga ogg ogv opus weba webm'),
  ...forExtensions('already-compressed', '7z apk bz2 docx epub jar lz4 pptx rar tgz unityweb xlsx xz zip'),
]);

function forExtensions(reason: Reason, extensions: string): [string, Reason][] {
  return extensions.split(' ').map((extension) => [`.${extension}`, reason]);
}

/** Why a file of this type gets no sibling and no delta, unless the user asks for the type by name. */
export function reasonToLeaveUncompressed(path: string): Reason | undefined {
  return REASONS_BY_EXTENSION.get(posix.extname(path).toLowerCase());
}

const PAGE_RESOURCE = /\.(?:x?html?|[cm]?js|css|json|map|webmanifest|xml|txt|svg|ico|bmp|wasm|data|ttf|otf|eot)$/i;

/** Whether browsers load this type as part of a page. Others, such as `.tar` or `.sql`, are downloads. */
export function isPageResource(path: string): boolean {
  return PAGE_RESOURCE.test(path);
}
