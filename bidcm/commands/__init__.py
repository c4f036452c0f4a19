"""One module for each subcommand. Heavy imports stay inside the command, so that help is quick."""
