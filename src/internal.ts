// Helpers that the built-in sinks, stores and clients share. Unlike `weir/sdk`, this is no package export.

export { UUID_PATTERN } from './columns/bytes-text.js';
export { scaledText } from './columns/number-text.js';
export { instantText, secondsText } from './columns/time-text.js';
