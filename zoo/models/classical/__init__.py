"""Statistical models that are estimated directly, with no epochs."""
