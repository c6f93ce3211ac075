"""The views of a clustering."""

from app.views.charts.dendrogram import dendrogram
from app.views.charts.subject import View

VIEWS = [
    View(
        "dendrogram", "Dendrogram", dendrogram, takes_k=True, exists=lambda s: s.stored.results.count("tree")
    ),
]
