"""Three ways to take a foundry's BSIM cards cold. ngspice itself evaluates every trial."""
