import { namedTypes } from '../../../src/types/ddl.js';

// Node reads these authorities as it starts, which can take 0.2s. The programs that tests start talk only to loopback.
delete process.env.NODE_EXTRA_CA_CERTS;

// A type that an earlier file in this process has registered would still be known.
namedTypes.clear();
