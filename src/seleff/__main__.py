import sys

from seleff.cli import main

sys.exit(main())
