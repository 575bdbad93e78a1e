/** Waits for a call to a server, and runs `cutOff` if it takes too long. `cutOff` must make the call end. */
export async function withWatchdog<T>(call: Promise<T>, timeout: number, cutOff: () => void): Promise<T> {
  const timer = setTimeout(cutOff, timeout);
  try {
    return await call;
  } finally {
    clearTimeout(timer);
  }
}

/** Rejects with `late()` if the work takes too long. The work itself goes on. */
export function withDeadline<T>(work: Promise<T>, timeout: number, late: () => Error): Promise<T> {
  return new Promise((resolve, reject) => void withWatchdog(work, timeout, () => reject(late())).then(resolve, reject));
}
