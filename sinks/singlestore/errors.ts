export { RefusedRow, serverErrno } from '../../clients/sql/errors.js';
