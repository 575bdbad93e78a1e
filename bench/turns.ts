const PASSES = 15;

/** Each gives the number of rows that it dealt with. */
export type Contestants = [weir: () => number | Promise<number>, yardstick: () => number | Promise<number>];

export interface Turns {
  rows: number;
  figure: keyof typeof CLOCKS;
  /** Of each pass: Weir's, and then the yardstick's. */
  rates: number[][];
}

const CLOCKS = {
  rowsPerSecond: () => performance.now() / 1e3,
  rowsPerCpuSecond: () => (process.cpuUsage().user + process.cpuUsage().system) / 1e6,
};

/** Runs Weir and its yardstick in turn in this process, and prints their `Turns` as JSON. */
export async function takeTurns(contestants: Contestants, rows: number, figure: Turns['figure'] = 'rowsPerCpuSecond') {
  const rates: number[][] = [[], []];
  for (let pass = 0; pass < PASSES; pass++) {
    for (const index of pass % 2 === 0 ? [0, 1] : [1, 0]) {
      const started = CLOCKS[figure]();
      if ((await contestants[index]()) !== rows) throw new Error('a contestant left rows out');
      rates[index].push(rows / (CLOCKS[figure]() - started));
    }
  }
  console.log(JSON.stringify({ rows, figure, rates } satisfies Turns));
}
