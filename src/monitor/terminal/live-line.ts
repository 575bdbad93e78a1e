import { fstatSync, readFileSync } from 'node:fs';
import type { WriteStream } from 'node:tty';

const ERASE = '\r\x1b[J';
const [NO_WRAP, WRAP] = ['\x1b[?7l', '\x1b[?7h'];
const NEWLINE = 10;

type Write = (chunk: string | Uint8Array, ...rest: never[]) => boolean;

/**
 * One line at the foot of a terminal, which makes way for whatever else the process prints. The cursor rests at its
 * start, so it can be erased even after a narrower window has folded it. No mode is left set between two writes, so
 * a kill leaves the terminal usable.
 */
export class LiveLine {
  isOpen = true;
  private shown = '';
  private isMidLine = false;
  private readonly write: Write;
  private readonly undo: (() => void)[] = [];

  constructor(
    private readonly terminal: WriteStream,
    output: WriteStream & { fd: number },
  ) {
    this.write = terminal.write.bind(terminal);
    const makeWay = (chunk: string | Uint8Array): void => {
      this.erase();
      if (chunk.length > 0) this.isMidLine = ![NEWLINE, '\n'].includes(chunk[chunk.length - 1]);
    };
    this.before(terminal, makeWay);
    if (output.isTTY) this.before(output, makeWay);
    // The program behind a pipe may print on this terminal at any time.
    else if (isPipe(output.fd)) this.before(output, () => this.close());

    const erase = (): void => this.erase();
    const suspend = (): void => {
      this.erase();
      process.off('SIGTSTP', suspend).kill(process.pid, 'SIGTSTP');
      process.on('SIGTSTP', suspend);
    };
    process.on('exit', erase).on('SIGTSTP', suspend);
    this.undo.push(() => process.off('exit', erase).off('SIGTSTP', suspend));
  }

  /** The last column is left free, since terminals differ in what filling it does. */
  get width(): number {
    return (this.terminal.columns || 80) - 1;
  }

  show(text: string): void {
    if (!this.isOpen || this.isMidLine || text === this.shown || isInBackground()) return;
    this.shown = text;
    this.write(`${ERASE}${NO_WRAP}${text}${WRAP}\r`);
  }

  close(): void {
    this.erase();
    this.isOpen = false;
    for (const undo of this.undo.splice(0)) undo();
  }

  private erase(): void {
    if (this.shown !== '') this.write(ERASE);
    this.shown = '';
  }

  private before(stream: WriteStream, print: (chunk: string | Uint8Array) => void): void {
    const write: Write = stream.write.bind(stream);
    stream.write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
      print(chunk);
      return write(chunk, ...(rest as never[]));
    };
    this.undo.push(() => Reflect.deleteProperty(stream, 'write'));
  }
}

function isPipe(descriptor: number): boolean {
  const stats = fstatSync(descriptor);
  return stats.isFIFO() || stats.isSocket();
}

/** A job in the background must not draw over the shell's prompt. Only Linux tells. */
function isInBackground(): boolean {
  try {
    const [, , group, , , foreground] = readFileSync('/proc/self/stat', 'latin1').replace(/.*\) /s, '').split(' ');
    return Number(foreground) > 0 && foreground !== group;
  } catch {
    return false;
  }
}
