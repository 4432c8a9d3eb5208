import { asServerError, FileChangedError, isNotFound, toError } from '../../common/primitives/errors';
import type { SelectedVariant } from '../store/variants';

/**
 * What an error from reading the selected file means for the request. Until the first byte is sent, a file that has
 * gone, or a sibling that cannot be read, gives way to the next candidate.
 */
export function toReadError(thrown: unknown, { record, variant, original }: SelectedVariant, hasBegun: boolean): Error {
  const error = toError(thrown);
  if (!error.syscall) return error;
  const hasOriginal = original !== undefined && variant !== record.original;
  return !hasBegun && (hasOriginal || isNotFound(error)) ? new FileChangedError(error) : asServerError(error);
}
