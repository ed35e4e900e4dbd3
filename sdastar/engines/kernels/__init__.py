"""The kernels that several engines share."""
