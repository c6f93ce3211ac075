"""The names and figures of clusters.

The worker describes a job's own clusters with these, and the API those of any other number of clusters.
"""
