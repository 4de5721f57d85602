"""The public functions, one module for each command: check the input, run the benches, wrap the result."""
