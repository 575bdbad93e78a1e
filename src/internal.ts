// Helpers that the built-in sinks, stores and clients share. Unlike `weir/sdk`, this is no package export.

export {};
