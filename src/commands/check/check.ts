import { printText } from '../print.js';
import { type SnapshotOptions, withSnapshot } from '../snapshot/snapshot.js';
import { Checker } from './checker.js';
import { checkText } from './show.js';

export function check(file: string, options: SnapshotOptions & { readonly json?: boolean }): Promise<void> {
  return withSnapshot(file, options, async (snapshot) => {
    const result = await new Checker(snapshot).run();
    printText(options.json ? JSON.stringify(result) : checkText(result).join('\n'));
    snapshot.diagnostics.throwIfAny();
  });
}
