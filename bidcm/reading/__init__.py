"""The one place that reads what users write: text, numbers, units, tables, TOML and parameter files."""
