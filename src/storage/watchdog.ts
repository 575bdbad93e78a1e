/** Waits for a call to a server, and runs `cutOff` if it takes too long. `cutOff` must make the call end. */
export async function withWatchdog<T>(call: Promise<T>, timeout: number, cutOff: () => void): Promise<T> {
  const timer = setTimeout(cutOff, timeout);
  try {
    return await call;
  } finally {
    clearTimeout(timer);
  }
}
