"""``python -m imagewave`` is the ``imagewave`` command."""

import sys

from imagewave.programs._start import main

sys.exit(main())
