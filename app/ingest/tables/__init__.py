"""Stage 2: the table among the cells, with its header, and without the titles and notes around it."""
