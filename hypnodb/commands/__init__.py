"""A module per command: its docstring is the help; `ORDER`, `add_arguments(parser)` and `run(options)`."""
