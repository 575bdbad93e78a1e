import { access, constants, stat } from 'node:fs/promises';
import { dirname, sep } from 'node:path';
import type { Findings } from '../contracts/sink.js';
import { onDisk, unlessMissing } from './disk.js';

/** Throws unless this user may write in a folder, or may create it. It writes nothing. */
export function rehearseFolder(path: string, findings: Pick<Findings, 'change'>): Promise<void> {
  return onDisk(path, async () => {
    let nearest = path;
    // The trailing separator makes `stat` fail if the path is a file and not a folder.
    while (nearest !== dirname(nearest) && !(await unlessMissing(stat(nearest + sep)))) nearest = dirname(nearest);
    await access(nearest, constants.W_OK | constants.X_OK);
    if (nearest !== path) findings.change(`create the folder ${path}`);
  });
}
