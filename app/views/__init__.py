"""A stored result as a dendrogram, a table or a chart."""
