"""Place and route: a sparse problem as a circuit, and the chip as an FPGA."""
