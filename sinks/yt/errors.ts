import { ConflictError, RetryError, WeirError } from '../../src/sdk.js';

export const CODE = {
  incompatibleSchemas: 316,
  lockConflict: 402,
  pendingLock: 403,
  noSuchPath: 500,
  notMounted: 1702,
  tabletState: 1706,
};

const FENCED = [3101, 3102];
/** The codes that the official Python, C++ and Go clients retry, and those for lock conflicts and lost transactions. */
const PASSING = Object.values({
  outages: [2, 3, 100, 102, 105, 116, 2100, 6002],
  limits: [108, 904],
  transactions: [402, 403, 1700, 1712, 1713, 11_000],
  tablets: [1701, 1702, 1703, 1704, 1706, 1707, 1721, 1735, 1736, 1740, 1744, 1745, 1746, 1747, 1748],
}).flat();
/** Those clients also try any of the codes 700 to 799 again, which come from data nodes, except these. */
const LASTING_CHUNK_FAULTS = [703, 704, 705, 706, 707, 708, 713, 717, 719, 721, 722, 724, 727];
/** An older server has no error code for a tablet that is changing state. */
const TABLET_IN_TRANSIT = /Tablet .* is in state /;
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
  901: 'The user needs read and write on the table, write on its folder and use on its account to create it, and mount to create or evolve a dynamic one, with use on its bundle.',
  902: "The account's quota is used up.",
  903: 'Ask the operator to lift the ban.',
  906: 'The cluster is in safe mode.',
  1717: 'Lower rowsPerRequest.',
};

interface ErrorTree {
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

export function isLockedOut(error: unknown): boolean {
  return hasCode(error, CODE.lockConflict) || hasCode(error, CODE.pendingLock);
}

function isPassing({ code = 1, message = '' }: ErrorTree): boolean {
  const isChunkFault = code >= 700 && code < 800;
  return isChunkFault
    ? !LASTING_CHUNK_FAULTS.includes(code)
    : PASSING.includes(code) || TABLET_IN_TRANSIT.test(message);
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

/** `texts` are the places where the error may be: the body, a header or a trailer. */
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
  if (codes.includes(CODE.notMounted))
    return new RetryError(`${problem}. If nobody is about to, mount the table`, { cause });
  if (cause.some(isPassing) || PASSING_STATUSES.includes(status)) return new RetryError(problem, { cause });
  const doubt = cause.length === 0 ? ". Check that the sink's proxy is a YTsaurus HTTP proxy." : '';
  return new WeirError(problem + doubt, { cause });
}
