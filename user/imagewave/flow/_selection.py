"""The part of a project that a collective target covers."""

from dataclasses import dataclass, replace

from imagewave.flow._measures import Statement
from imagewave.flow._project import Picture, Project


@dataclass(frozen=True)
class Selection:
    """``files`` are built first. A ``whole`` one has all that needs no public data, or more."""

    project: Project
    files: list[str]
    pictures: list[Picture]
    claims: list[Statement]
    whole: bool = False
    public: bool = False

    def has(self, sources: list[str]) -> bool:
        return self.public or not self.project.is_public(sources)

    def printed(self) -> "Selection":
        """With the copies of its figures that a document needs."""
        return replace(self, files=[*self.files, *(picture.printed for picture in self.pictures)])


def selection(project: Project, public: bool) -> Selection:
    has = Selection(project, [], [], [], public=public).has
    files = [name for name, step in project.makers.items() if not step.on_demand and has([name])]
    for item in (*project.claims, *project.named.values()):
        files += item.sources if has(item.sources) else []
    pictures = [picture for picture in project.pictures if has([picture.target])]
    claims = [claim for claim in project.claims if has(claim.sources)]
    return Selection(project, files, pictures, claims, True, public)
