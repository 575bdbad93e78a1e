import assert from 'node:assert/strict';
import { AsyncLocalStorage, createHook } from 'node:async_hooks';
import { setTimeout as delay } from 'node:timers/promises';
import type { Scenarios } from './commit-scenarios.js';
import { PARTITIONS, Rig, SCHEMA, type Writer } from './rig.js';

/** Closing a socket takes a few turns of the event loop. */
const GRACE = 3000;

interface Handle {
  fd?: number;
  hasRef?(): boolean;
}

/** Runs the work, and names the sockets, files and timers that it opened and that stay open. */
export async function leaksOf(work: () => Promise<void>): Promise<string[]> {
  const inWork = new AsyncLocalStorage<boolean>();
  const opened = new Map<number, { type: string; handle: Handle }>();
  const hook = createHook({
    init(id, type, _, handle) {
      if (inWork.getStore() && ['TCPWRAP', 'FILEHANDLE', 'Timeout'].includes(type)) opened.set(id, { type, handle });
    },
    destroy: (id) => void opened.delete(id),
  }).enable();
  // A timer that does not keep the process alive is left alone, since libraries share such timers.
  const isOpen = ({ type, handle }: { type: string; handle: Handle }) =>
    type === 'Timeout' ? handle.hasRef?.() : type === 'TCPWRAP' || (handle.fd ?? 0) >= 0;
  const leaks = (): string[] => [...opened.values()].filter(isOpen).map(({ type }) => type);
  try {
    await inWork.run(true, work);
    for (const deadline = Date.now() + GRACE; leaks().length > 0 && Date.now() < deadline; ) await delay(10);
    return leaks();
  } finally {
    hook.disable();
    // While it is enabled, every promise of the process is slower.
    inWork.disable();
  }
}

function closesAfter(work: (writer: Writer) => Promise<unknown>): Scenarios[string] {
  return (driver) =>
    Rig.use(driver, async (rig) => {
      const writer = await rig.unopenedWriter();
      const leaks = await leaksOf(async () => {
        await writer.sink.open(SCHEMA);
        await writer.sink.recover(PARTITIONS);
        await work(writer);
        await writer.sink.close();
        await writer.sink.close();
      });
      assert.deepEqual(leaks, []);
    });
}

export const leakScenarios: Scenarios = {
  'nothing is left open after close': closesAfter((writer) => writer.write(0, 10)),
  'nothing is left open after close in the middle of a batch': closesAfter((writer) => writer.stage(0, 10)),
};
