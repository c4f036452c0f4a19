"""What a run leaves: signals, events, figures and verdicts, and the files that hold them."""
