import type { Transaction } from '../contracts/sink.js';

/** Aborts the transaction if the work fails. */
export async function orAbort<T>(transaction: Transaction, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    await transaction.abort();
    throw error;
  }
}
