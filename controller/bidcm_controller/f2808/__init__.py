"""The TMS320F2808 firmware, published and revised, in the DSP's integer arithmetic."""
