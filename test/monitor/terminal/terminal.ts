import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { onTestFinished } from 'vitest';
import { until } from '../../support/kafka.js';
import { type Program, ROOT, terminalPython } from '../../support/stack/tools.js';

const WEIR = `weir() { exec '${process.execPath}' '${join(ROOT, 'dist/src/cli/main.js')}' "$@"; }`;

/** A line of Bash on a pseudo-terminal. In it, `weir` takes the place of the shell that calls it. */
export class Terminal {
  /** All that was written to it, escapes included. */
  output = '';
  screen = '';
  readonly exited: Promise<number | null>;
  private readonly relay: ChildProcessWithoutNullStreams;

  static async run(script: string, { columns = 200, env = {} } = {}): Promise<Terminal> {
    return new Terminal(await terminalPython(), script, columns, env);
  }

  private constructor(python: Program, script: string, columns: number, env: NodeJS.ProcessEnv) {
    const { PATH, PYTHONPATH, HOME } = python.env;
    const command = [
      join(ROOT, 'test/monitor/terminal/terminal.py'),
      String(columns),
      'bash',
      '-c',
      `${WEIR}; ${script}`,
    ];
    this.relay = spawn(python.path, command, { env: { PATH, PYTHONPATH, HOME, TERM: 'xterm-256color', ...env } });
    this.relay.stderr.pipe(process.stderr);
    createInterface(this.relay.stdout).on('line', (line) => {
      const { output, screen } = JSON.parse(line);
      this.output += output;
      this.screen = screen;
    });
    this.exited = new Promise((resolve) => this.relay.on('close', resolve));
    onTestFinished(() => void this.relay.kill());
  }

  /** The lines of the screen, without their times. */
  get lines(): string[] {
    return this.screen.split('\n').map((line) => line.replace(/\d\d:\d\d:\d\d /, ''));
  }

  async untilLastLine(pattern: RegExp): Promise<RegExpExecArray> {
    return until(`the last line is ${pattern}`, () => pattern.exec(this.lines.at(-1) ?? '')).catch((error) => {
      throw new Error(`${error.message}:\n${this.screen}`);
    });
  }

  send(order: { type: string } | { columns: number }): void {
    this.relay.stdin.write(`${JSON.stringify(order)}\n`);
  }
}
