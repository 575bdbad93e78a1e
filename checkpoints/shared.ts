export const sharedCheckpoints = [] as const;
