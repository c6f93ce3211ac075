"""Stage 1: a file's bytes as rows of cells, whatever its packing, encoding and format."""
