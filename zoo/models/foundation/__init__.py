"""Large pretrained models of other makers, whose weights are downloaded."""
