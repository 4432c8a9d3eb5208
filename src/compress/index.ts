export { compress } from './run/compress';
export { verify } from './verify/verify';
export type { CompressOptions, CompressReport, VerifyReport } from './types';
