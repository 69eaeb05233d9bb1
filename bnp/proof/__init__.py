"""Certificates and their verifier. Nothing here imports SCIP, the driver or the engine."""
