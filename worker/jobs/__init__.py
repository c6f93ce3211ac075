"""One module for each job kind, named after it: spec, engine calls, result."""
