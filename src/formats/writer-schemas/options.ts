import { flag } from '../../base/options.js';

export const guardOption = flag
  .default(true)
  .describe('Whether to stop when so many records are not of this format that a wrong setting is the likelier cause.');
