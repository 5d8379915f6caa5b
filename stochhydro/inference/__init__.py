"""The sampler, PyTensor Ops and priors. Importing this package does not import PyMC."""
