"""The converter on a CAN bus: its database, a real-time node, logs and their replay."""
