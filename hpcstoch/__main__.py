"""`python -m hpcstoch`."""

from hpcstoch.cli.main import main

raise SystemExit(main())
