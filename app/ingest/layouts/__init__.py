"""Stage 3: a table's columns as ids, times and values, whichever way its series run."""
