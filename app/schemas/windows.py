"""What `motifs` and `discords` share: the length of a window, and how it is rescaled."""

from typing import Annotated, Literal

from pydantic import Field

SHORTEST_WINDOW = 3

Window = Annotated[int, Field(ge=SHORTEST_WINDOW, le=10**9)]
WindowNormalize = Literal["z", "none"]
