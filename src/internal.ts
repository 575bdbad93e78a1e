// Helpers that the built-in sinks, stores and clients share. Unlike `weir/sdk`, this is no package export.

export { UUID_PATTERN } from './columns/bytes-text.js';
export { scaledText } from './columns/number-text.js';
export { instantText, secondsText } from './columns/time-text.js';
export {
  type CellWriter,
  type ColumnMatch,
  cannotTake,
  doesNotFit,
  type LossCounter,
  matchColumns,
  missingColumns,
  type ValueEncoder,
} from './storage/column-match.js';
export {
  applyTablePlan,
  rehearseTablePlan,
  type TableChange,
  type TablePlan,
  type TablePlanRunner,
} from './storage/table-plan.js';
export { withWatchdog } from './storage/watchdog.js';
