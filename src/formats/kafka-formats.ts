export const kafkaFormats = [] as const;
