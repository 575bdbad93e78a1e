import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { stringify } from 'yaml';
import type { Overrides, TestPipeline } from './fixtures.js';
import { ROOT } from './stack/tools.js';

export function saveConfig(run: TestPipeline, overrides?: Overrides): string {
  const path = run.path('pipeline.yaml');
  writeFileSync(path, stringify(run.config(overrides)));
  return path;
}

/** The built `weir` command, as a process. */
export class Weir {
  stdout = '';
  stderr = '';
  /** The exit code, or the signal that ended it. */
  readonly exited: Promise<number | string | null>;
  readonly process: ChildProcessWithoutNullStreams;

  constructor(args: string[], env: NodeJS.ProcessEnv = {}) {
    this.process = spawn(process.execPath, [join(ROOT, 'dist/src/cli/main.js'), ...args], {
      env: { ...process.env, ...env },
    });
    this.process.stdout.setEncoding('utf8').on('data', (text) => (this.stdout += text));
    this.process.stderr.setEncoding('utf8').on('data', (text) => (this.stderr += text));
    this.exited = new Promise((resolve) => this.process.on('close', (code, signal) => resolve(code ?? signal)));
    onTestFinished(() => void this.process.kill('SIGKILL'));
  }

  get batches(): { records: number; durationMs: number; sinks: { lag: number }[] }[] {
    return this.stderr
      .split('\n')
      .slice(0, -1)
      .filter((line) => line.includes('"batch":'))
      .map((line) => JSON.parse(line));
  }
}

export async function weir(args: string[], env?: NodeJS.ProcessEnv) {
  const child = new Weir(args, env);
  return { code: await child.exited, stdout: child.stdout, stderr: child.stderr };
}
