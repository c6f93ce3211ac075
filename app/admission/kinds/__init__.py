"""A file for each job kind, named after its route, that ends with the kind's `RULES`."""
