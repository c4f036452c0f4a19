"""A control panel in the browser, which commands the converter over CAN."""
