export const fileSources = [] as const;
