// The workload: JSON orders of ten columns and about 200 bytes, the same on every run.
import { seededRandom } from '../test/support/random.js';

export const SCHEMA = `id BIGINT NOT NULL, customer INT, sku STRING, quantity SMALLINT, amount DECIMAL(12,2),
  weight DOUBLE, paid BOOLEAN, placed TIMESTAMP, country STRING, note STRING`;

const COUNTRIES = ['DE', 'FR', 'US', 'JP', 'BR', 'IN', 'SE', 'ZA'];
const WORDS = ['leave', 'at', 'the', 'door', 'ring', 'twice', 'gift', 'wrap', 'call', 'first', 'back', 'gate'];
/** The quarters of a second in a minute, from `00.000` to `59.750`. */
const MOMENTS = Array.from({ length: 240 }, (_, quarter) => (quarter / 4).toFixed(3).padStart(6, '0'));

export function* orders(count: number) {
  const random = seededRandom(2025);
  const below = (limit: number) => Math.floor(random() * limit);
  const word = () => WORDS[below(WORDS.length)];
  let minute = '';
  for (let index = 0; index < count; index++) {
    if (index % MOMENTS.length === 0) minute = new Date(1_735_689_600_000 + index * 250).toISOString().slice(0, 17);
    yield {
      id: 1_000_000_000 + index,
      customer: below(5_000_000),
      sku: `SKU-${below(1e6).toString(36).toUpperCase()}`,
      quantity: 1 + below(20),
      amount: below(1e6) / 100,
      weight: below(1e5) / 1000,
      paid: random() < 0.8,
      placed: `${minute}${MOMENTS[index % MOMENTS.length]}${100 + below(900)}Z`,
      country: COUNTRIES[below(COUNTRIES.length)],
      note: `${word()} ${word()} ${word()} ${word()}`,
    };
  }
}

type Order = ReturnType<typeof orders> extends Generator<infer T> ? T : never;

export function asTabSeparated(order: Order): string {
  return Object.values({
    ...order,
    paid: Number(order.paid),
    placed: order.placed.replace('T', ' ').slice(0, -1),
  }).join('\t');
}

/** The orders as lines, many to a piece. */
export function* lines(count: number, format: (order: Order) => string = JSON.stringify): Generator<string> {
  let piece = '';
  for (const order of orders(count)) {
    piece += `${format(order)}\n`;
    if (piece.length < 2 ** 16) continue;
    yield piece;
    piece = '';
  }
  yield piece;
}
