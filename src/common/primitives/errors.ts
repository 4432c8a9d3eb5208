/** Tests for a `message`, since Node's errors fail `instanceof Error` in Jest's sandbox, and Bun's may have no stack. */
export function toError(thrown: unknown): NodeJS.ErrnoException {
  const isError = typeof thrown === 'object' && thrown !== null && 'message' in thrown;
  return isError ? (thrown as Error) : new Error(String(thrown));
}

/** The errors that `send` answers with 404. */
export function isNotFound(thrown: unknown): boolean {
  const { code } = toError(thrown);
  return code === 'ENOENT' || code === 'ENOTDIR' || code === 'ENAMETOOLONG';
}

/** The file is no longer the version that the work began on, so the work should start over. */
export class FileChangedError extends Error {
  constructor(cause?: unknown) {
    super('the file kept changing while it was read', cause === undefined ? undefined : { cause });
  }
}

/** The bytes are not a whole stream of their coding. */
export class DamagedError extends Error {}

/** Whether an error means that a file was changed or deleted while it was being read. */
export function hasChanged(error: unknown): boolean {
  return error instanceof FileChangedError || isNotFound(error);
}

/** Marks a disk error as `send` does, so that an error handler does not show its message. */
export function asServerError(thrown: unknown): Error {
  return Object.assign(toError(thrown), { status: 500, statusCode: 500, expose: false });
}
