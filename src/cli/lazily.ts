type Action<Flags> = (argument: string, flags: Flags) => void | Promise<void>;

/** Loads a command only when it runs, so that `--help` and the other commands do not pay for its imports. */
export function lazily<Flags>(load: () => Promise<Action<Flags>>): Action<Flags> {
  return async (argument, flags) => (await load())(argument, flags);
}
