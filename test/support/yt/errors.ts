import { mapOf, type Yson, type YsonMap } from './model.js';

export const Code = {
  generic: 1,
  unavailable: 105,
  invalidCredentials: 111,
  sortOrder: 301,
  duplicateKey: 306,
  schemaViolation: 307,
  rowTooHeavy: 308,
  invalidSchema: 314,
  incompatibleSchemas: 316,
  nanKey: 325,
  valueTooLong: 326,
  ownLockConflict: 400,
  descendantLockConflict: 401,
  lockConflict: 402,
  pendingLockConflict: 403,
  resolve: 500,
  alreadyExists: 501,
  authentication: 900,
  accessDenied: 901,
  noSuchTablet: 1701,
  notMounted: 1702,
  tabletState: 1706,
  inputRowLimit: 1709,
  outputRowLimit: 1710,
  tooManyRows: 1717,
  futureEpoch: 3101,
  zombieEpoch: 3102,
  sequenceNumbers: 3103,
  noSuchTransaction: 11000,
} as const;

export class YtError extends Error {
  constructor(
    readonly code: number,
    message: string,
    readonly attributes: Record<string, Yson> = {},
    readonly inner: YtError[] = [],
  ) {
    super(message);
  }

  /** Every code in the tree, outermost first. */
  get codes(): number[] {
    return [this.code, ...this.inner.flatMap((error) => error.codes)];
  }

  within(message: string, code: number = Code.generic): YtError {
    return new YtError(code, message, {}, [this]);
  }

  toYson(): YsonMap {
    return mapOf({
      code: BigInt(this.code),
      message: this.message,
      attributes: mapOf(this.attributes),
      inner_errors: this.inner.length > 0 ? this.inner.map((error) => error.toYson()) : undefined,
    });
  }
}

/** A failure of the proxy itself, which unlike a command's has a status other than 400. */
export class HttpError extends YtError {
  constructor(
    readonly status: number,
    code: number,
    message: string,
    readonly headers: Record<string, string> = {},
  ) {
    super(code, message);
  }
}

export function fail(message: string, code: number = Code.generic, attributes: Record<string, Yson> = {}): never {
  throw new YtError(code, message, attributes);
}
