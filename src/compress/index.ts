export { compress } from './compress';
export { verify } from './verify';
export type { CompressOptions, CompressReport, VerifyReport } from './types';
