export const csvFormats = [] as const;
