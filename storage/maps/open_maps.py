"""{output.root}/maps/: what a domain has fetched of the public maps. A map counts once its record is written."""

import hashlib
import json
import posixpath

from upath import UPath

from ...settings.errors import InputError
from ...settings.schema import Settings
from ..plumbing.folders import is_local, write_whole
from ..stores.cycle import open_root
from .services import SERVICES


class OpenMaps:
    def __init__(self, settings: Settings) -> None:
        domain, self._root = settings.domain, settings.output.root
        grid = float(domain.latitude), float(domain.longitude), float(domain.spacing_km), domain.nx, domain.ny
        self._within = f"maps/{domain.spacing_km:g}km-{hashlib.sha256(repr(grid).encode()).hexdigest()[:12]}"
        self.folder = open_root(self._root) / self._within

    @classmethod
    def wanted_by(cls, settings: Settings) -> "OpenMaps | None":
        return cls(settings) if settings.terrain.source else None

    @classmethod
    def if_fetched(cls, settings: Settings) -> "OpenMaps | None":
        return maps if (maps := cls.wanted_by(settings)) and not maps.lacking() else None

    def lacking(self) -> list[str]:
        return [name for name in SERVICES if not self._record(name).exists()]

    def file(self, name: str, path: str) -> UPath:
        """Of the window from that path at the service."""
        return self.folder / name / posixpath.basename(path)

    def files(self, name: str) -> set[str]:
        folder = self.folder / name
        return {file.name for file in folder.glob("*.tif")} if folder.exists() else set()

    def finish(self, name: str) -> None:
        write_whole(self._record(name), json.dumps(sorted(self.files(name))))

    def pattern(self, name: str) -> str | None:
        """None where the service has nothing, as over the open sea."""
        try:
            files = set(json.loads(self._record(name).read_text()))
        except (FileNotFoundError, ValueError):
            files = None
        if files != self.files(name):
            raise InputError(f"terrain.source: {self.folder} has lost some of its files. Delete it, and run again.")
        folder = self.folder.path if is_local(self.folder) else posixpath.join(self._root, self._within)
        return f"{folder}/{name}/*.tif" if files else None

    def _record(self, name: str) -> UPath:
        return self.folder / f"{name}.json"
