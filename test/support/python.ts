import { spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { type Program, python, ROOT } from './stack/tools.js';

type Reply = { output: string } | { error: string };

/** One Python for all of a process's scripts. It ends with that process, and keeps it alive only while a script runs. */
class PythonServer {
  private readonly child;
  private readonly waiting: ((reply: Reply) => void)[] = [];
  hasEnded = false;

  constructor({ path, env }: Program) {
    this.child = spawn(path, [join(ROOT, 'test/support/python_server.py')], { env });
    const { stdin, stdout, stderr } = this.child;
    let said = '';
    stderr.on('data', (bytes) => (said = `${said}${bytes}`.slice(-4000)));
    stdin.on('error', () => {});
    createInterface(stdout).on('line', (line) => this.answer(JSON.parse(line)));
    const end = (cause: unknown) => {
      this.hasEnded = true;
      while (this.waiting.length > 0) this.answer({ error: `Python ended with ${String(cause)}: ${said}` });
    };
    this.child.on('error', end).on('close', (code, signal) => end(code ?? signal));
  }

  async run(args: string[], input: string): Promise<string> {
    const reply = await new Promise<Reply>((resolve) => {
      this.waiting.push(resolve);
      this.holdProcess('ref');
      this.child.stdin.write(`${JSON.stringify({ args, input })}\n`);
    });
    if ('error' in reply) throw new Error(`${args[0]} failed: ${reply.error}`);
    return reply.output;
  }

  private answer(reply: Reply): void {
    this.waiting.shift()?.(reply);
    if (this.waiting.length === 0) this.holdProcess('unref');
  }

  private holdProcess(how: 'ref' | 'unref'): void {
    const { child } = this;
    for (const handle of [child, child.stdin, child.stdout, child.stderr]) (handle as Socket)[how]();
  }
}

let server: PythonServer | undefined;

/** Runs a script, the first of `args`, that may use pyarrow, pandas and Avro. It must close the files that it writes. */
export async function pythonOutput(args: string[], input: Iterable<string> = []): Promise<string> {
  const program = await python();
  if (!server || server.hasEnded) server = new PythonServer(program);
  return server.run(args, [...input].join(''));
}
