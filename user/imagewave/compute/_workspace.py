"""The limits that a user sets on heavy work: a cap on memory, or a cluster."""

import contextvars
import os
from pathlib import Path

from imagewave.compute._memory import memory_budget
from imagewave.compute._plan import CURRENT, Plan
from imagewave.core._errors import InputError


class Workspace:
    """A cap on memory, or a Dask cluster, for the heavy functions called inside ``with``.

    The work is cut into blocks that fit. Large results are then read-only arrays mapped from
    hidden files in ``folder``; `write_rsf` keeps them, and otherwise they go with the array.
    Read large inputs with ``read_rsf(path, mapped=True)``.

    Parameters
    ----------
    memory : float or str, optional
        Bytes, or text such as ``"2G"``, for this process and for each worker. The interpreter and
        its libraries take up to 400 MB more.
    scheduler : str, optional
        The address of a Dask scheduler, such as ``"tcp://node1:8786"``, or its scheduler file. By
        default the blocks run on this process's threads.
    folder : path-like, optional
        Where the files go; by default the current folder. Workers must see it, and the mapped
        inputs, under the same paths.

    Examples
    --------
    >>> axes = iw.Axis(100, 0, 0.004), iw.Axis(41, 0, 0.01)
    >>> data = iw.diffraction_data(axes, [(0.2, 0.2)], 2.0, 25)
    >>> with iw.Workspace(memory="200M"):
    ...     image = iw.migrate(data, 2.0)
    >>> np.allclose(image.data, iw.migrate(data, 2.0).data, atol=1e-4)
    True
    """

    def __init__(
        self,
        memory: float | str | None = None,
        *,
        scheduler: str | None = None,
        folder: str | os.PathLike[str] | None = None,
    ) -> None:
        self._cap = None if memory is None else memory_budget(memory)
        self._scheduler, self._folder = scheduler, Path(folder or ".")
        self._entered: list[tuple[contextvars.Token[Plan], Plan]] = []

    def __enter__(self) -> "Workspace":
        if not self._folder.is_dir():
            raise InputError(f"there is no folder {self._folder} for the blocks' files; create it")
        cluster = None
        if self._scheduler is not None:
            from imagewave.compute._cluster import Cluster

            cluster = Cluster(self._scheduler)
        plan = Plan(self._cap, self._folder.resolve(), cluster)
        self._entered.append((CURRENT.set(plan), plan))
        return self

    def __exit__(self, *_: object) -> None:
        token, plan = self._entered.pop()
        CURRENT.reset(token)
        if plan.cluster:
            plan.cluster.close()
