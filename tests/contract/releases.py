"""The OpenAPI schema of each release, which no later version may break."""

from tests.reference import ROOT

RELEASES = {path.stem: path for path in sorted((ROOT / "openapi" / "releases").glob("*.json"))}
