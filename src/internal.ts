// Helpers that the built-in sinks, stores and clients share. Unlike `weir/sdk`, this is no package export.

export { parseJson } from './base/json.js';
export { bisect, mapInGroups } from './base/lists.js';
export { refuserFor } from './base/options.js';
export { withWatchdog } from './base/time-limits.js';
export { isLocalHost, unescapeUrl } from './base/urls.js';
export { bufferOf, textOf, writeVarint } from './columns/byte-buffer.js';
export { UUID_PATTERN } from './columns/bytes-text.js';
export { jsonAsText } from './columns/json-writers.js';
export { scaledText } from './columns/number-text.js';
export { instantText, secondsText } from './columns/time-text.js';
export type { StoredLetter } from './contracts/dead-letters.js';
export * from './storage/column-match.js';
export { readAt } from './storage/disk.js';
export * from './storage/table-plan.js';

export { batchOf } from './types/arrow.js';
export { hasKeys, unlessSchemaError } from './types/data-types.js';
