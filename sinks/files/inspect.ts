// Looking at an output folder without changing it.
import { listFolder, onDisk, type Positions } from '../../src/sdk.js';
import type { OutputFolder } from './folder.js';

export function visiblePositions({ commits, path, staged }: OutputFolder): Promise<Positions> {
  return commits.visiblePositions(
    async ({ attempt }) => !(await onDisk(path, () => listFolder(staged))).includes(attempt),
  );
}
