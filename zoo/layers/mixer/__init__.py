"""The network of `CurveMixer`: simple forecasts from the history, and a learnt blend of them."""
