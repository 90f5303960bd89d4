"""The owner of ports, clocks, files and the solver process."""
