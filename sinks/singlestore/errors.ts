import { codeOf, messageOf, RetryError, WeirError } from '../../src/sdk.js';

// Errors are told apart by number. From 1705 up, mysql2's names for them are MySQL's and mean something else here.
const PASSING = new Set([
  1021, 1037, 1038, 1040, 1041, 1047, 1053, 1114, 1152, 1158, 1159, 1160, 1161, 1180, 1203, 1205, 1213, 1290, 1317,
  1412,
]);
const PASSING_ON_MARIADB = new Set([1836, 1927, 1969]);
const PASSING_ON_SINGLESTORE = new Set([1712, 1719, 1720, 1730, 1731, 1735, 1766, 1767, 1777, 1797, 1802, 1997]);
/** A null, a duplicate, a value that does not fit, a foreign key, a check or invalid JSON. */
const ABOUT_A_ROW = new Set([1048, 1062, 1118, 1263, 1264, 1265, 1292, 1366, 1406, 1452, 1844, 3140, 3819, 4025]);

const ENABLE_LOCAL_INFILE = 'Weir loads rows with LOAD DATA LOCAL, so set local_infile = ON on the server.';
const GRANT =
  'The user needs SELECT, INSERT and UPDATE on the table and the progress table, and CREATE to create them.';
const REMEDIES: Readonly<Record<number, string | undefined>> = {
  1044: GRANT,
  1045: "Check the user and the password in the sink's url.",
  1049: "Create the database, or mend the sink's url.",
  1142: GRANT,
  1148: ENABLE_LOCAL_INFILE,
  1752: "Point the sink's url at the master aggregator.",
  2549: "Point the sink's url at the master aggregator.",
  3948: ENABLE_LOCAL_INFILE,
  4166: ENABLE_LOCAL_INFILE,
};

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
export function classify(error: unknown, server: string, isSinglestore: boolean): WeirError {
  const errno = serverErrno(error);
  const message = messageOf(error) || (codeOf(error) ?? 'no reason given');
  const options = { cause: Object.assign(new Error(message), { errno }) };
  if (errno === undefined) {
    if (/AUTH_SWITCH|NOT_SUPPORTED_AUTH|HANDSHAKE_/.test(codeOf(error) ?? ''))
      return new WeirError(`cannot log in to ${server}: ${message}`, options);
    return new RetryError(
      `cannot reach the SQL server at ${server} (${message}). Check that it runs, and the sink's url`,
      options,
    );
  }
  if (ABOUT_A_ROW.has(errno)) return new RefusedRow(message, options);
  const problem = `${server} answered error ${errno}: ${message}`;
  if (PASSING.has(errno) || (isSinglestore ? PASSING_ON_SINGLESTORE : PASSING_ON_MARIADB).has(errno))
    return new RetryError(problem, options);
  return new WeirError(`${problem}. ${REMEDIES[errno] ?? ''}`.trim(), options);
}
