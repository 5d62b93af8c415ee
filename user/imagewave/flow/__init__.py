"""SCons flows in the manner of Madagascar's ``rsf.proj``, with checks that can fail.

::

    from imagewave.flow import Claim, End, Flow, Result

    Flow("scan", "section", "mvacontinue v0=0 nv=41 ov=1.5 dv=0.05")
    Result("scan", "mvaplot title=Scan")
    End()
"""

from imagewave.flow._declare import Claim, Fetch, Flow, Result
from imagewave.flow._targets import Book, End

__all__ = ["Book", "Claim", "End", "Fetch", "Flow", "Result"]
