import { ConflictError, RetryError, WeirError } from '../../src/sdk.js';

export const CODE = {
  incompatibleSchemas: 316,
  lockConflict: 402,
  pendingLock: 403,
  noSuchPath: 500,
  accessDenied: 901,
  tabletState: 1706,
  noSuchTransaction: 11_000,
};

const FENCED = [3101, 3102];
/** Outages, limits, tablets that are moving, and the ends of locks and transactions. */
const PASSING = [
  3, 100, 105, 108, 402, 403, 700, 712, 716, 904, 1700, 1701, 1702, 1703, 1704, 1706, 1707, 1712, 1713, 2100, 11_000,
];
const PASSING_STATUSES = [408, 429, 500, 502, 503, 504];
const LOGIN = "Check the sink's token.";
const ORDER = 'A sorted static table takes rows only in the order of its keys. For a stream, use kind: sorted.';
const REMEDIES: Readonly<Record<number, string | undefined>> = {
  109: LOGIN,
  110: LOGIN,
  111: LOGIN,
  301: ORDER,
  306: ORDER,
  307: 'If the table was altered just now, start again.',
  308: 'For a static table, raise maxRowWeight (max_row_weight), up to 128MiB.',
  900: LOGIN,
  901: 'The user needs read and write on the table, write on its folder to create it, and mount to create or evolve a dynamic one.',
  902: "The account's quota is used up.",
  903: 'Ask the operator to lift the ban.',
  906: 'The cluster is in safe mode.',
  1717: 'Lower rowsPerRequest.',
};

export interface ErrorTree {
  code?: number;
  message?: string;
  attributes?: Record<string, unknown>;
  inner_errors?: ErrorTree[];
}

/** The outer code is often just 1, so every error in the tree counts. */
export function errorsIn(error: unknown): ErrorTree[] {
  return error instanceof Error && Array.isArray(error.cause) ? error.cause : [];
}

export function hasCode(error: unknown, code: number): boolean {
  return errorsIn(error).some((inner) => inner.code === code);
}

function flattenTree(json: string): ErrorTree[] {
  try {
    const all: ErrorTree[] = [JSON.parse(json)];
    for (const { inner_errors: inner } of all) if (Array.isArray(inner)) all.push(...inner);
    return all.filter(({ code }) => typeof code === 'number');
  } catch {
    return [];
  }
}

/** Each character of a message stands for one byte. */
function readable(message: string): string {
  return (/^[\0-\xff]*$/.test(message) ? Buffer.from(message, 'latin1').toString() : message).slice(0, 300);
}

/** Takes the texts in which the error may stand: the body, a header or a trailer. */
export function classify(
  command: string,
  status: number,
  texts: readonly (string | undefined)[],
  token: string | undefined,
): WeirError {
  const cause = texts.map((text) => flattenTree(text ?? '')).find((errors) => errors.length > 0) ?? [];
  for (const error of cause) {
    error.message = readable(
      token && token.length >= 8 ? String(error.message).replaceAll(token, '…') : String(error.message),
    );
    error.attributes = { winner_transaction: error.attributes?.winner_transaction };
    error.inner_errors = undefined;
  }
  const codes = cause.map(({ code }) => code ?? 1);
  const reasons = cause.slice(-4).map(({ code, message }) => (code === 1 ? message : `${message} (code ${code})`));
  const problem = `YTsaurus refused ${command}: ${reasons.join(': ') || `HTTP status ${status}`}`;
  const remedy = codes.map((code) => REMEDIES[code]).find(Boolean) ?? (status === 401 ? LOGIN : undefined);
  if (codes.some((code) => FENCED.includes(code)))
    return new ConflictError('another writer has taken over the queue producer', { cause });
  if (remedy) return new WeirError(`${problem}. ${remedy}`, { cause });
  if (status === 307 || /control proxy/i.test(problem)) {
    return new WeirError(
      `${problem}. This proxy takes no rows: turn discovery on and list the data proxies in allowedHosts, or name one as the proxy.`,
      { cause },
    );
  }
  if (codes.includes(1702)) return new RetryError(`${problem}. If nobody is about to, mount the table`, { cause });
  const isPassing = codes.some((code) => PASSING.includes(code)) || PASSING_STATUSES.includes(status);
  if (!isPassing && cause.length === 0)
    return new WeirError(`${problem}. Check that the sink's proxy is a YTsaurus HTTP proxy.`, { cause });
  return isPassing ? new RetryError(problem, { cause }) : new WeirError(problem, { cause });
}
