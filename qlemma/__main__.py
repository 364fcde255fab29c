"""``python -m qlemma`` is the ``qlemma`` command."""

import sys

from qlemma.cli import main

if __name__ == "__main__":
    sys.exit(main())
