import sys

from xlmort.cli import main

sys.exit(main())
