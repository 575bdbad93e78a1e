// Adds the process's memory to its log every second. It forces no collection.
setInterval(() => process.stderr.write(`${JSON.stringify({ memory: process.memoryUsage() })}\n`), 1000).unref();
