"""``python -m cca_beam_tracking.cli`` is ``cca-beam``."""

import sys

from cca_beam_tracking.cli.main import main

sys.exit(main())
