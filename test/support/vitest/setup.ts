// Node reads these authorities as it starts, which can take 0.2s. The programs that tests start talk only to loopback.
delete process.env.NODE_EXTRA_CA_CERTS;
