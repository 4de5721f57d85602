"""How each shipped card is made. Every module has `build(data_folder)`; `make cards` runs them all."""
