"""`python -m zoo`, which is also what `torchrun -m zoo` starts."""

import sys

from zoo.cli.main import main

sys.exit(main())
