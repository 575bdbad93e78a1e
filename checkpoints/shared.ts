import { azureBlobCheckpoints } from './azure-blob/index.js';
import { sqlCheckpoints } from './sql/index.js';

/** The stores that workers on several machines can share. */
export const sharedCheckpoints = [sqlCheckpoints, azureBlobCheckpoints] as const;
