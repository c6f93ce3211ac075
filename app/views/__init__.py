"""A stored result as a tree, a table or a chart."""
