"""``python -m imagewave`` is the ``imagewave`` command."""

import sys

from imagewave.programs._cli import main

sys.exit(main())
