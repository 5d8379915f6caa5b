"""The parts of `stochhydro.batch`."""
