import { counted, some } from '../../base/words.js';
import { GUARANTEES } from '../../contracts/sink.js';
import { indented } from '../text-table.js';
import type { Check } from './checker.js';

/** The problems themselves go to standard error. */
export function checkText({ pipeline, schema, parts, notes, warnings, problems }: Check): string[] {
  const blocks = parts.flatMap(({ part, ok, summary, guarantee, changes, losses, untried }) => [
    `${(ok ? (summary === undefined ? '?' : 'ok') : 'FAILED').padEnd(6)}  ${part}${summary === undefined ? '' : `: ${summary}`}`,
    ...[
      ...(part === 'schema' && schema ? [schema] : []),
      ...(guarantee ? [`writes ${GUARANTEES[guarantee].explained}`] : []),
      ...changes.flatMap(({ action, statement }) =>
        statement ? [`would ${action}:`, ...indented([statement])] : [`would ${action}`],
      ),
      ...losses.map(({ columns, loss }) => `in ${some(columns)}: ${loss}`),
      ...untried.map((what) => `not tried: ${what}`),
    ].map((line) => line.replace(/^/gm, ' '.repeat(10))),
  ]);
  const remarks = [...notes.map((note) => `note: ${note}`), ...warnings.map((warning) => `warning: ${warning}`)];
  const verdict = problems.length > 0 ? counted(problems.length, 'problem') : 'no problems';
  return [...blocks, '', ...remarks, `pipeline ${pipeline}: ${verdict}. Nothing was changed.`];
}
