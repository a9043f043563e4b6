"""One module for each command, with `configure(parser)` and `run(args) -> exit code`.

The module's docstring is its help text. One that sets `TAKES_COMMAND` gets the words after `--`
as `args.command`.
"""
