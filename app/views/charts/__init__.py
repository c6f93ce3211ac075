"""Results and datasets as Vega-Lite charts. `catalog.py` lists the views of each kind."""
