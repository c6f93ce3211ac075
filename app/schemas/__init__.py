"""The contract: one file for each job kind, its spec beside its result."""
