"""The commands that run a job on a file. They use the public HTTP API and nothing else."""
