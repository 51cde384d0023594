"""Making the forecasts of a hierarchy add up."""
