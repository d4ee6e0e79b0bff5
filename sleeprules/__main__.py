from sleeprules.cli.main import main

raise SystemExit(main())
