"""Loop analysis and design. Each analysis returns data; `reports` draws and writes it."""
