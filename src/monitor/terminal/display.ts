// What `weir run` shows when standard error is a terminal.
import { type Logger, sentence } from '../../base/log.js';
import { showFault } from '../../contracts/records.js';
import { type Outline, RunTotals, type Watched } from '../run-totals.js';
import { type Colour, onceLine, type Paint, summary, throughput, workerLine } from './lines.js';
import { LiveLine } from './live-line.js';
import { Pace } from './pace.js';

const DRAW_EVERY = 200;
const CODES: Record<Colour, number> = { red: 31, yellow: 33, green: 32, cyan: 36, dim: 2 };
const LEVELS = { info: undefined, warn: 'yellow', error: 'red' } as const;

export class Display {
  private readonly line: LiveLine | undefined;
  private readonly paint: Paint;
  private readonly totals = new RunTotals(Date.now());
  private query: Watched | undefined;
  private timer: NodeJS.Timeout | undefined;
  private isStopping = false;

  constructor() {
    const { stderr, stdout, env } = process;
    const isDumb = env.TERM === 'dumb';
    const hasColours = !isDumb && !env.NO_COLOR && stderr.hasColors();
    this.paint = (colour, text) => (hasColours && colour && text ? `\x1b[${CODES[colour]}m${text}\x1b[0m` : text);
    this.line = isDumb ? undefined : new LiveLine(stderr, stdout);
  }

  /** Whether it shows the progress, so that batches need not be logged. */
  get isLive(): boolean {
    return this.line?.isOpen === true;
  }

  readonly log: Logger = (level, message) => {
    process.stderr.write(sentence(level, message, (label) => this.paint(LEVELS[level], label)));
  };

  watch(query: Watched, { interval }: Outline): void {
    const { line, totals } = this;
    this.query = query;
    query.progress$.subscribe((progress) => {
      const hadLetters = totals.deadLetters > 0;
      totals.add(progress, Date.now());
      if (!hadLetters && totals.deadLetters > 0) this.noteFirstLetter();
    });
    if (!line) return;
    const pace = new Pace(interval);
    const layout = interval === undefined ? onceLine : workerLine;
    const draw = (): void => {
      const [status, now] = [query.status(), Date.now()];
      if (status?.hasStarted) pace.update(status, totals, now);
      // The space is for the cursor to rest on.
      line.show(
        ` ${layout({ status, totals, pace, now, isStopping: this.isStopping }, Math.max(0, line.width - 1), this.paint)}`,
      );
    };
    this.timer = setInterval(draw, DRAW_EVERY).unref();
    draw();
  }

  stopping(): void {
    this.isStopping = true;
  }

  /** Removes the live line, and sums up what was committed. A failure that committed nothing has only its error. */
  close(outcome: string | undefined): void {
    clearInterval(this.timer);
    this.line?.close();
    const status = this.query?.status();
    if (status && this.totals.batches > 0) {
      this.log('info', `${outcome ?? 'committed before the failure'}: ${throughput(this.totals, Date.now())}`);
      process.stderr.write(summary(status, this.totals, this.paint));
    } else if (outcome) {
      this.log('info', outcome);
    }
  }

  private noteFirstLetter(): void {
    const letter = this.query?.status()?.deadLetters.at(0);
    if (!letter) return;
    this.log('warn', `first dead letter ${showFault(letter.origin, letter)}`.replaceAll('\n', '\\n'));
  }
}
