"""Mining series: the shapes and patterns that repeat in them, and what is odd in them."""
