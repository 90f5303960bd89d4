import sys

from edge_ctrl.cli.main import main

sys.exit(main())
