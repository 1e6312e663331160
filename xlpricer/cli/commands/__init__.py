"""One module for each command, which takes the module's name and has its docstring as help.

A module defines `configure(parser)` and `run(arguments)`. All are imported for `--help`, so each
imports the engine inside `run`.
"""
