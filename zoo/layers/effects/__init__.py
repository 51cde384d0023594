"""The effects of known-future covariates, estimated on each history with no training."""
