"""The publisher, predictor and selector, and the tracker that joins them."""
