export const columnarFormats = [] as const;
