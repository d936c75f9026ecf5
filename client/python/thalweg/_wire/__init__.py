"""The way to a server: channels, streams, retries and the encoding of arrays."""
