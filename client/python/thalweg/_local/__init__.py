"""The server that a program starts for itself, and the solves that it keeps."""
