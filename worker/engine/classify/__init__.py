"""Labelling whole series: Aggarwal, Data Mining (2015), section 14.7.2. Classes are numbers from 0."""
