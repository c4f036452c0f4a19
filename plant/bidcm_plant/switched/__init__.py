"""Any circuit of linear parts, ideal switches and ideal diodes, stepped from event to event."""
