import { codeOf, messageOf, RetryError, tlsProblem, WeirError } from '../../src/sdk.js';
import type { SqlServer } from './options.js';

// Errors are told apart by number. From 1705 up, mysql2's names for them are MySQL's and mean something else here.
const PASSING = new Set([
  1021, 1037, 1038, 1040, 1041, 1047, 1053, 1114, 1152, 1158, 1159, 1160, 1161, 1180, 1203, 1205, 1213, 1290, 1317,
  1412,
]);
const PASSING_ON_MARIADB = new Set([1836, 1927, 1969]);
const PASSING_ON_SINGLESTORE = new Set([1712, 1719, 1720, 1730, 1731, 1735, 1766, 1767, 1777, 1797, 1802, 1812, 1997]);
/** A null, a duplicate, a value that does not fit, a foreign key, a check or invalid JSON. */
const ABOUT_A_ROW = new Set([1048, 1062, 1118, 1263, 1264, 1265, 1292, 1366, 1406, 1452, 3140, 3819, 4025]);
const ABOUT_A_ROW_ON_SINGLESTORE = new Set([1844, 2312]);
const LOCK_WAIT = 1205;

const ENABLE_LOCAL_INFILE = 'Weir loads rows with LOAD DATA LOCAL, so set local_infile = ON on the server.';
const FIND_THE_LOCK =
  'If that lasts, a frozen worker may hold the lock: find it in information_schema.MV_BLOCKED_QUERIES, and end it with KILL CONNECTION';
const GRANTS = {
  sink: 'The user needs SELECT, INSERT and UPDATE on the table and the progress table, and CREATE to create them.',
  checkpoint: 'The user needs SELECT, INSERT and UPDATE on the checkpoint table, and CREATE to create it.',
};

function remedyFor(errno: number, { owner, tls }: SqlServer): string {
  switch (errno) {
    case 1044:
    case 1142:
      return GRANTS[owner];
    case 1045:
    case 1698:
      // A login that lacks the TLS which its account requires is refused in the same words.
      return `Check the user and the password in the ${owner}'s url, and whether the user needs ${tls ? 'a client certificate (tls.cert)' : 'tls'}.`;
    case 1049:
      return `Create the database, or mend the ${owner}'s url.`;
    case 1148:
    case 3948:
    case 4166:
      return ENABLE_LOCAL_INFILE;
    case 1752:
    case 2549:
      return `Point the ${owner}'s url at the master aggregator.`;
    case 3159:
      return `Set the ${owner}'s tls.`;
    default:
      return '';
  }
}

/** The server refused a statement because of what some row in it holds. */
export class RefusedRow extends WeirError {}

/** The number of an error that the server sent, also when it has been wrapped. */
export function serverErrno(error: unknown): number | undefined {
  if (!(error instanceof Error)) return undefined;
  return 'errno' in error && typeof error.errno === 'number' && error.errno >= 1000
    ? error.errno
    : serverErrno(error.cause);
}

/** The driver's error is not kept as the cause, since it holds the whole statement with its rows. */
export function classify(error: unknown, server: SqlServer, isSinglestore: boolean): WeirError {
  const address = `${server.url.host}:${server.url.port}`;
  const errno = serverErrno(error);
  const message = messageOf(error) || (codeOf(error) ?? 'no reason given');
  const options = { cause: Object.assign(new Error(message), { errno }) };
  if (errno === undefined) {
    const code = codeOf(error) ?? '';
    const fault =
      code === 'HANDSHAKE_NO_SSL_SUPPORT'
        ? `the server does not offer TLS. Turn it on there, or remove the ${server.owner}'s tls`
        : tlsProblem(error);
    if (fault) return new WeirError(`cannot connect securely to ${address}: ${fault}.`, options);
    // MySQL asks for the password itself at a user's first login since its start, and after a wrong one.
    if (code === 'PUBLIC_KEY_RETRIEVAL_NOT_ALLOWED') {
      const remedy = `Set the ${server.owner}'s tls, and check the user and the password in its url.`;
      return new WeirError(
        `cannot log in to ${address}: the server takes this login only over TLS. ${remedy}`,
        options,
      );
    }
    // mysql2 gives the last code to a connection that merely broke during the TLS handshake, too.
    if (/AUTH_SWITCH|NOT_SUPPORTED_AUTH|CLEAR_PASSWORD|HANDSHAKE_(?!SSL_ERROR)/.test(code))
      return new WeirError(`cannot log in to ${address}: ${message}`, options);
    return new RetryError(
      `cannot reach the SQL server at ${address} (${message}). Check that it runs, and the ${server.owner}'s url`,
      options,
    );
  }
  if (ABOUT_A_ROW.has(errno) || (isSinglestore && ABOUT_A_ROW_ON_SINGLESTORE.has(errno)))
    return new RefusedRow(message, options);
  const problem = `${address} answered error ${errno}: ${message}`;
  if (isSinglestore && errno === LOCK_WAIT) return new RetryError(`${problem}. ${FIND_THE_LOCK}`, options);
  if (PASSING.has(errno) || (isSinglestore ? PASSING_ON_SINGLESTORE : PASSING_ON_MARIADB).has(errno))
    return new RetryError(problem, options);
  return new WeirError(`${problem}. ${remedyFor(errno, server)}`.trim(), options);
}
