"""Mining series: their compact forms, their repeated shapes, and what is odd in them."""
