"""The appendix that lists the commands behind each figure, table and number."""

import itertools
from collections.abc import Iterator

from imagewave.flow._project import Project
from imagewave.flow._step import Step
from imagewave.flow.document._tree import Node, link, text


class Provenance:
    """Each command is numbered and given once, under the first thing that needs it."""

    def __init__(self, project: Project) -> None:
        self._project = project
        self._items: list[tuple[Node, list[str], str]] = []

    def add(self, name: Node, files: list[str]) -> str:
        """List what leads to the files under ``name``, and return the anchor of that place."""
        self._items.append((name, files, f"commands-{len(self._items) + 1}"))
        return self._items[-1][2]

    def blocks(self) -> Iterator[Node]:
        numbers: dict[Step, int] = {}
        places: dict[int, str] = {}
        for name, files, anchor in self._items:
            steps = self._project.history(files)
            earlier = sorted(numbers[step] for step in steps if step in numbers)
            new = [step for step in steps if step not in numbers]
            numbers |= {step: number for number, step in enumerate(new, len(numbers) + 1)}
            places |= {numbers[step]: anchor for step in new}
            words = [Node("strong", [name, text(". ")])]
            if earlier:
                words.append(text(f"It needs step{'s' * (len(earlier) > 1)} "))
                for first, last in _runs(earlier):
                    span = str(first) if first == last else f"{first}–{last}"
                    words += [link(span, places[first]), text(", ")]
                words[-1] = text(", and these:" if new else ".")
            elif not new:
                words.append(text(f"It is measured on {', '.join(dict.fromkeys(files))}."))
            yield Node("lead" if new else "paragraph", words, anchor=anchor)
            if new:
                items = [Node("item", [Node("code", text=step.command)]) for step in new]
                yield Node("steps", items, level=numbers[new[0]])


def _runs(numbers: list[int]) -> Iterator[tuple[int, int]]:
    for _, run in itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        members = [number for _, number in run]
        yield members[0], members[-1]
