"""A whole hybrid car round the converter, driven through a cycle."""
