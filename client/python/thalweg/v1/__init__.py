"""The messages of the protocol, generated from proto/thalweg/v1."""
