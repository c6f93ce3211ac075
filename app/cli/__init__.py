"""The `morrow` command, and the supervisor of its processes."""
