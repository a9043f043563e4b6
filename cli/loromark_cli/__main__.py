from loromark_cli.main import main

raise SystemExit(main())
