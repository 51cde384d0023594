"""From bytes or a DataFrame to cells."""
