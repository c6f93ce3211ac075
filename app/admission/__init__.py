"""Admitting a job: checking its spec against the data, and estimating its cost and the size of its result.

`kinds` has a file for each job kind, and the files beside it hold what several kinds share. Nearly all of it
reads only ids, lengths, calendars and attributes, so a refusal is quick whatever the size of the dataset.

The worker imports the same functions, to settle the same defaults and to cut its work into chunks. The
coefficients in the estimates were measured on one core, and need only be right to a factor of two or three.
"""
