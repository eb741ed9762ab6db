"""From a `Catalogue` to one whose forecasts are corrected by their past errors."""
