from avem.cli import main

raise SystemExit(main())
