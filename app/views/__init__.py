"""A stored result as a dendrogram or a table."""
