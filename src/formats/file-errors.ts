import { WeirError } from '../base/errors.js';

/** A file stops where its format does not allow it to, as it would while it is being written. */
export class CutOffError extends WeirError {
  constructor(file: string, evidence: string) {
    super(
      `the file ${file} is cut off: ${evidence}. If it is still being written, run again when it is whole; otherwise replace it or remove it.`,
    );
  }
}

export function brokenFile(file: string, problem: string, cause?: unknown): WeirError {
  return new WeirError(`the file ${file} ${problem}. Mend it, replace it or remove it.`, { cause });
}
