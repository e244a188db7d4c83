from hypnodb.cli import main

raise SystemExit(main())
