"""The generalized switch under MaxWeight."""
