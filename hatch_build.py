"""Build hook that installs every program of the catalog as ``sfmvaNAME``."""

from pathlib import Path
from typing import Any

from hatchling.metadata.plugin.interface import MetadataHookInterface


class ScriptsHook(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        catalog = Path(self.root, "user/imagewave/programs/_catalog")
        metadata["scripts"] = {"imagewave": "imagewave.programs._start:main"} | {
            f"sf{path.stem}": f"imagewave.programs._start:{path.stem}"
            for path in sorted(catalog.glob("*/mva*.py"))
        }
