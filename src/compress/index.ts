export { compress } from './run/compress';
export { verify } from './verify/verify';
export type {
  AlgorithmFunction,
  AlgorithmName,
  CompressOptions,
  CompressReport,
  DeltaReport,
  EncodingOptions,
  EncodingTotals,
  FileReport,
  NoDeltaReason,
  Notice,
  Paths,
  Pattern,
  Problem,
  Progress,
  SiblingReport,
  SkipReason,
  VerifyReport,
} from './types';
