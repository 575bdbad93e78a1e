import { loadConfig } from '../../pipeline/load.js';
import { printLines } from '../print.js';
import { showResult } from './show.js';
import { verifyPipeline } from './verification.js';

export async function verify(
  file: string,
  { sink, key, json }: { sink?: string; key?: string; json?: boolean },
): Promise<void> {
  const result = await verifyPipeline(loadConfig(file), { sink, key: key?.split(',').map((name) => name.trim()) });
  if (!result.ok) process.exitCode = 1;
  await printLines(json ? [JSON.stringify(result)] : showResult(result));
}
