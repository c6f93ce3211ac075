"""The HTTP handlers, and what stands between them and a request."""
