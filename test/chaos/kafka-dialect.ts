import type { Dialect } from './link.js';

const APIS: Record<number, string | undefined> = {
  1: 'Fetch',
  2: 'ListOffsets',
  3: 'Metadata',
  8: 'OffsetCommit',
  10: 'FindCoordinator',
  11: 'JoinGroup',
  12: 'Heartbeat',
  14: 'SyncGroup',
};
const HOST = '127.0.0.1';

/** Names Kafka's requests, and changes each broker's port in the replies, so that the client keeps to the links. */
export function kafkaDialect(linkPortOf: (brokerPort: number) => number | undefined): Dialect {
  const asked = new Map<number, string>();
  let unsent = 0;
  let pending = Buffer.alloc(0);

  const reroute = (frame: Buffer): void => {
    for (let at = frame.indexOf(HOST); at >= 0; at = frame.indexOf(HOST, at + 1)) {
      const port = linkPortOf(frame.readInt32BE(at + HOST.length));
      if (port) frame.writeInt32BE(port, at + HOST.length);
    }
  };

  return {
    describe(bytes) {
      let api = '';
      for (; unsent < bytes.length; unsent += 4 + bytes.readInt32BE(unsent)) {
        api = APIS[bytes.readInt16BE(unsent + 4)] ?? '';
        asked.set(bytes.readInt32BE(unsent + 8), api);
      }
      unsent -= bytes.length;
      return api;
    },
    translate(bytes) {
      const all = Buffer.concat([pending, bytes]);
      let end = 0;
      while (end + 4 <= all.length && end + 4 + all.readInt32BE(end) <= all.length) {
        const frame = all.subarray(end, (end += 4 + all.readInt32BE(end)));
        const api = asked.get(frame.readInt32BE(4));
        asked.delete(frame.readInt32BE(4));
        if (api === 'Metadata' || api === 'FindCoordinator') reroute(frame);
      }
      pending = all.subarray(end);
      return all.subarray(0, end);
    },
  };
}
