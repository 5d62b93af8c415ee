"""SCons flows in the manner of Madagascar's ``rsf.proj``, with checks that can fail.

::

    from imagewave.flow import End, Flow, Paper, Result, Value

    Flow("scan", "section", "mvacontinue v0=0 nv=41 ov=1.5 dv=0.05")
    Result("scan", "mvaplot title=Scan")
    Value("peak", "scan", lambda scan: scan.data.max())
    Paper("paper.md")
    End()
"""

from imagewave.flow._declare_figures import Plot, Result
from imagewave.flow._declare_files import Fetch, Flow
from imagewave.flow._declare_numbers import Claim, Paper, Table, Value
from imagewave.flow._targets import Book, End

__all__ = ["Book", "Claim", "End", "Fetch", "Flow", "Paper", "Plot", "Result", "Table", "Value"]
