import { counted, whole } from '../../base/words.js';
import type { Comparison, SinkResult, VerifyResult } from './result.js';

const FAULTS = ['missing', 'repeated', 'foreign'] as const;

export function showResult({ ok, unit, sinks }: VerifyResult): string[] {
  const width = Math.max(...sinks.map(({ sink }) => sink.length));
  const lines = sinks.flatMap((result) => {
    const [first, ...rest] = linesOf(result, unit);
    return [
      `${result.sink.padEnd(width)}  ${result.status.padEnd(7)}  ${first}`,
      ...rest.map((line) => ' '.repeat(width + 11) + line),
    ];
  });
  const wrong = sinks.filter(({ status }) => status === 'differs' || status === 'failed').map(({ sink }) => sink);
  const isPartial = sinks.some((sink) => 'unchecked' in sink && Object.values(sink.unchecked).some(Boolean));
  const verdict = `Nothing is missing, repeated or foreign${isPartial ? ' in what could be checked' : ''}.`;
  return [...lines, ok ? verdict : `Not verified: ${wrong.join(', ')}.`];
}

function linesOf(result: SinkResult, unit: string): string[] {
  if ('reason' in result) return result.reason.split('\n');
  const { records, matched, deadLetters, leftOut, replaced, outside, unchecked, by } = result;
  const counts = [
    counted(matched, 'row'),
    deadLetters > 0 && counted(deadLetters, 'dead letter'),
    leftOut > 0 && `${whole(leftOut)} filtered or tombstones`,
    replaced > 0 && `${whole(replaced)} replaced by key`,
  ];
  return [
    `${counted(records, 'record')}: ${counts.filter(Boolean).join(', ')} (by ${by.join(', ')})`,
    ...FAULTS.flatMap((fault) => faultLines(result, fault)),
    outside > 0 && `also ${counted(outside, 'row')} from before its start or after its position`,
    unchecked.removed > 0 && `not checked: ${counted(unchecked.removed, unit)} that the source no longer holds`,
    unchecked.rows > 0 && `not checked: ${counted(unchecked.rows, 'row')} whose records may be gone from the source`,
    unchecked.records > 0 &&
      `not checked: ${counted(unchecked.records, 'record')} whose dead letters may have been taken away`,
  ].filter((line) => line !== false);
}

function faultLines(comparison: Comparison, fault: (typeof FAULTS)[number]): string[] {
  if (comparison[fault] === 0) return [];
  const examples = comparison.examples.filter((example) => example.fault === fault);
  return [`${counted(comparison[fault], `${fault} row`)}:`, ...examples.map(({ where }) => `  ${where}`)];
}
