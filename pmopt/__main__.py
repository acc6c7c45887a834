"""``python -m pmopt`` runs the command line."""

from pmopt._cli.main import main

raise SystemExit(main())
