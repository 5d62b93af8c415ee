"""Build hook that installs every program of the catalog as ``sfmvaNAME``."""

from pathlib import Path
from typing import Any

from hatchling.metadata.plugin.interface import MetadataHookInterface


class ScriptsHook(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        catalog = Path(self.root, "user/imagewave/programs/_catalog")
        metadata["scripts"] = {"imagewave": "imagewave.programs._cli:main"} | {
            f"sf{path.stem}": f"imagewave.programs._catalog.{path.stem}:main"
            for path in sorted(catalog.glob("mva*.py"))
        }
