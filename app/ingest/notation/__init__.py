"""How people write numbers and times. Every stage asks here what a cell is, or what a column says."""
