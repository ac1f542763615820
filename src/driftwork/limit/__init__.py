"""The one value in the middle: a cone, its pushes, a drift and a covariance."""
