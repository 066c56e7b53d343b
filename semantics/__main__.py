import sys

from semantics.cli.main import main

sys.exit(main())
