"""Parameters that override what a field file says, shared by the programs that read one."""

from pathlib import Path
from typing import Annotated

File = Annotated[
    Path, "SEG-Y, SU, SEG-2, RSF, .npy, .dzt, .dt1, .gpz, .rd3, .rd7, .iprb, .dt, .out or .h5"
]
DT = Annotated[float | None, "sample interval, in place of the file's"]
DX = Annotated[float | None, "spacing of midpoints, in place of the file's"]
DS = Annotated[float | None, "spacing of shots, for records with offsets but no coordinates"]
Geometry = Annotated[
    Path | None, "table of the places of sources and receivers, by shot and channel"
]
Bytes = Annotated[str | None, "where SEG-Y keeps its header words, such as sx:181,gx:185,cdp:0"]
Topography = Annotated[
    Path | None, "table of distance and elevation, or of x, y and z; by default NAME.topo"
]
TZero = Annotated[float | None, "how long after the first sample the source fired"]
Offset = Annotated[float | None, "distance from source to receiver (the antenna separation)"]
Units = Annotated[str | None, "what the file's numbers and these options mean: m/ns, ft/s, ..."]
Channel = Annotated[int | None, "channel of a DZT file, or receiver of gprMax, counted from 1"]
Inline = Annotated[int | None, "inline of a 3-D SEG-Y file, or which of several 2-D lines to read"]
Line = Annotated[str | None, "line of a pulseEKKO project (.gpz), by name or by number from 1"]
DH = Annotated[float | None, "width of the half-offset bins; by default found from the offsets"]
