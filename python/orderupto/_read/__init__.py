"""From the tables that a buyer has to a `Catalogue`. It plans nothing and learns nothing."""
