"""From a model to its cone, projection, limit covariance and drift."""
